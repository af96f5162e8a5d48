//! The examples under `--help`.

pub(super) const GENERAL: &str = "\
Examples:
  regenet example queue > queue.stpn
  regenet steady queue.stpn --digits 30
  regenet steady queue.stpn --symbolic lambda,d --format latex
  regenet transient queue.stpn --until 10 --plot queue.svg
  regenet sweep queue.stpn --vary d=0.1:2:0.1 --format csv
  regenet convert queue.stpn queue.PNPRO

Exit status: 0 done; 1 `reproduce` found a mismatch; 2 bad usage or a bad model;
3 time cannot pass, or the method does not apply, did not converge or met a limit.";

pub(super) const CHECK: &str = "Examples:
  regenet check queue.stpn";

pub(super) const STEADY: &str = "Examples:
  regenet steady queue.stpn -p lambda=0.8 --digits 30
  regenet steady queue.stpn --symbolic lambda,d --format latex
  regenet steady queue.stpn --measure 'full=P(queue == 2)' --sensitivity d";

pub(super) const TRANSIENT: &str = "Examples:
  regenet transient queue.stpn --until 10 --plot queue.svg
  regenet transient queue.stpn --until 2 --closed-form
  regenet transient queue.stpn --until 2 --closed-form --symbolic lambda,d
  regenet transient plant.stpn --from equilibrium --shock running=0,broken=broken+running --at 1,2,4";

pub(super) const PASSAGE: &str = "Examples:
  regenet passage queue.stpn --to 'queue == 2' --symbolic lambda,d
  regenet passage queue.stpn --to 'queue == 0' --after submit --at 1,2
  regenet passage queue.stpn --through queue --quantiles 0.5,0.99 --plot response.svg";

pub(super) const SIMULATE: &str = "Examples:
  regenet simulate queue.stpn --precision 1e-3
  regenet simulate queue.stpn --at 1,2 --runs 10000 --seed 7";

pub(super) const KERNELS: &str = "Examples:
  regenet kernels queue.stpn --laplace
  regenet kernels queue.stpn --symbolic lambda,d";

pub(super) const CLASSES: &str = "Examples:
  regenet classes queue.stpn
  regenet classes queue.stpn --graph --format dot > graph.dot";

pub(super) const EQUILIBRIUM: &str = "Examples:
  regenet equilibrium plant.stpn --marginal repair --plot repair.svg";

pub(super) const SWEEP: &str = "Examples:
  regenet sweep queue.stpn --vary d=0.1:2:0.1 --format csv
  regenet sweep queue.stpn --vary lambda=1,2,4 --vary d=1,2 --out study";

pub(super) const CONVERT: &str = "Examples:
  regenet convert queue.stpn queue.PNPRO
  regenet convert queue.PNPRO readable.stpn
  regenet convert queue.stpn drawing.dot";

pub(super) const REPRODUCE: &str = "Examples:
  regenet reproduce
  regenet reproduce german-telek --plot figures";

pub(super) const EXAMPLE: &str = "Examples:
  regenet example
  regenet example queue > queue.stpn";

pub(super) const COMPLETIONS: &str = "Examples:
  regenet completions bash > ~/.local/share/bash-completion/completions/regenet";
