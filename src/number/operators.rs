//! A macro that derives the by-value arithmetic operators of a type from those on references.

/// Given `&T op &T`, implements the three variants that take an operand by value.
macro_rules! forward_operators {
    ($type:ty: $($operator:ident $method:ident),+) => {$(
        impl std::ops::$operator<$type> for $type {
            type Output = $type;
            #[inline]
            fn $method(self, other: $type) -> $type {
                std::ops::$operator::$method(&self, &other)
            }
        }
        impl std::ops::$operator<&$type> for $type {
            type Output = $type;
            #[inline]
            fn $method(self, other: &$type) -> $type {
                std::ops::$operator::$method(&self, other)
            }
        }
        impl std::ops::$operator<$type> for &$type {
            type Output = $type;
            #[inline]
            fn $method(self, other: $type) -> $type {
                std::ops::$operator::$method(self, &other)
            }
        }
    )+};
}

pub(crate) use forward_operators;
