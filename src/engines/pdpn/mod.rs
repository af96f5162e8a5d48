//! The method `pdpn`.

mod elimination;
