"""The settings of the method. config.yaml documents them, and its schema checks them."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Architecture:
    """The form of the surrogate model (Section 2)."""

    representation: str = "convolutional"
    width: int = 5
    channels: int = 6
    activation: str = "linear"
    normalize: bool = True
    integrator: str = "rk4"
    compositions: int = 1

    @property
    def is_monomial(self) -> bool:
        return self.representation in ("monomial", "monomial_local")

    @property
    def is_homogeneous(self) -> bool:
        return self.representation in ("convolutional", "monomial")

    @property
    def is_polynomial(self) -> bool:
        """Whether the flow rate is a quadratic polynomial on the stencil."""
        return self.is_monomial or (self.activation == "linear" and self.representation != "dense")

    @property
    def is_any_polynomial(self) -> bool:
        """Whether the flow rate at a site is a polynomial, and can be any."""
        return self.is_polynomial and (self.is_monomial or self.channels >= self.width)

    @property
    def spans_polynomials(self) -> bool:
        """Whether it is one polynomial for all sites, and can be any such polynomial."""
        return self.is_homogeneous and self.is_any_polynomial


@dataclass(frozen=True)
class Method(Architecture):
    """All that decides what is learned from given observations, besides the seed."""

    scheme: str = "approximate"
    # The DA step
    assimilation: str = "ensemble"
    lag: int = 4
    members: int | None = None
    inflation: float = 1.015
    noise: str = "sqrt_core"
    localize: float | None = None
    subwindow: int | None = None
    overlap: int = 10
    # Model error
    model_error: str = "full"
    initial_sigma_q: float | None = None
    hyperprior: str = "none"
    # The ML step
    engine: str = "auto"
    optimizer: str = "lbfgs"
    maximization: str = "coordinate"
    max_steps: int = 500
    batch_size: int = 64
    learning_rate: float = 0.01
    l1: float = 0.0
    l2: float = 0.0

    @property
    def architecture(self) -> Architecture:
        return Architecture(**{f.name: getattr(self, f.name) for f in fields(Architecture)})

    @property
    def suits_gauss_newton(self) -> bool:
        # Gauss-Newton fits monomials, so it cannot see a penalty on a network's weights.
        penalised_network = (self.l1 or self.l2) and not self.is_monomial
        # Its lasso step needs the whole normal matrix, not a block for each site.
        suits_penalty = not penalised_network and (self.is_homogeneous or not self.l1)
        return self.is_any_polynomial and suits_penalty and self.optimizer != "sgd"

    @property
    def uses_tensorflow(self) -> bool:
        return self.engine == "tensorflow" or not self.suits_gauss_newton

    def ensemble_size(self, sites: int) -> int:
        return self.members or (20 if self.localize else sites + 1)
