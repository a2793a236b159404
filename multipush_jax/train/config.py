"""Training's settings. The defaults are a short run; configs/train-paper.yaml has the paper's."""

from __future__ import annotations

from dataclasses import dataclass, field

from planner_np.base.errors import require_range, require_sections
from planner_np.datasets.config import DataConfig, SetConfig
from planner_np.model.parts import MAX_ROBOTS
from planner_np.model.settings import MAX_SEED, SearchSettings


@dataclass(frozen=True)
class CloningConfig:
    """Behaviour cloning of GREEDY, which stops when the validation cross-entropy stops falling.

    Args:
        learning_rate: Useful from 0.003 to 0.05.
        min_improvement: The nats for each assignment that count as progress.
        patience: Epochs without progress before it stops.
        max_epochs: 0 skips the stage.

    Example:
        >>> config = TrainConfig(cloning=CloningConfig(max_epochs=5))
    """

    learning_rate: float = 0.02
    min_improvement: float = 0.005
    patience: int = 2
    max_epochs: int = 20

    def __post_init__(self) -> None:
        require_range("learning_rate", self.learning_rate, 1e-6, 1)
        require_range("min_improvement", self.min_improvement, 0, 10)
        require_range("patience", self.patience, 1, 1_000, whole=True)
        require_range("max_epochs", self.max_epochs, 0, 1_000, whole=True)


@dataclass(frozen=True)
class ReinforceConfig:
    """REINFORCE, which stops when a pass over the training set gains too little.

    Args:
        group: The sequences that are sampled for each instance; the paper's K.
        failure_weight: The paper's λ, which sets the penalty for an infeasible sequence.
        entropy_weight: Keeps the samples different from each other. The paper's is 0.
        learning_rate: In the first epoch; useful from 0.003 to 0.05.
        halving_epochs: The rate is divided by `1 + epoch / halving_epochs`.
        min_improvement: The fall in the validation set's relative makespan that counts as progress.
        max_passes: 0 skips the stage.

    Example:
        >>> config = TrainConfig(reinforce=ReinforceConfig(learning_rate=0.005))
    """

    group: int = 16
    failure_weight: float = 0.2
    entropy_weight: float = 0.005
    learning_rate: float = 0.02
    halving_epochs: float = 8.0
    min_improvement: float = 0.01
    max_passes: int = 4

    def __post_init__(self) -> None:
        require_range("group", self.group, 2, 256, whole=True)
        require_range("failure_weight", self.failure_weight, 0, 100)
        require_range("entropy_weight", self.entropy_weight, 0, 1)
        require_range("learning_rate", self.learning_rate, 1e-6, 1)
        require_range("halving_epochs", self.halving_epochs, 0.1, 1e6)
        require_range("min_improvement", self.min_improvement, 0, 1)
        require_range("max_passes", self.max_passes, 0, 1_000, whole=True)


@dataclass(frozen=True)
class TrainConfig:
    """Everything that decides the weights of the paper's policy. The defaults are a short run.

    Args:
        seed: Of the first weights, the order of instances and the samples.
        robots: The team's size.
        epoch_instances: Scenes between two validations.
        batch_instances: Scenes for each step of the optimiser.
        candidates: The sequences that are sampled for each validation scene; the paper's K′.
        data: How the scenes are drawn.
        cloning: The first stage.
        reinforce: The second stage.
        search: The resolutions of Hybrid A*, as in `Options`.

    Example:
        >>> config = TrainConfig(robots=2, data=DataConfig(room=(4, 7)))
    """

    seed: int = 0
    robots: int = 3
    epoch_instances: int = 200
    batch_instances: int = 8
    candidates: int = 20
    data: DataConfig = field(
        default=DataConfig(
            train=SetConfig(nominal=50, variants=2), validation=SetConfig(nominal=20, variants=0)
        )
    )
    cloning: CloningConfig = CloningConfig()
    reinforce: ReinforceConfig = ReinforceConfig()
    search: SearchSettings = field(default_factory=SearchSettings)

    def __post_init__(self) -> None:
        require_sections(self)
        require_range("seed", self.seed, 0, MAX_SEED, whole=True)
        require_range("robots", self.robots, 1, MAX_ROBOTS, whole=True)
        require_range("epoch_instances", self.epoch_instances, 1, 100_000, whole=True)
        require_range("batch_instances", self.batch_instances, 1, 256, whole=True)
        require_range("candidates", self.candidates, 1, 256, whole=True)

    @property
    def epochs_per_pass(self) -> int:
        sizes = self.data.train
        instances = len(self.data.objects) * sizes.nominal * (1 + sizes.variants)
        return -(-instances // self.epoch_instances)
