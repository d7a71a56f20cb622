"""The generators, under the names by which Ax saves them. Those must never change."""

from ax.adapter.registry import GeneratorRegistryBase, GeneratorSetup
from ax.storage.json_store.registry import CORE_DECODER_REGISTRY

from botorch_sbbo.ax.adapters import InitialAdapter, SBBOAdapter
from botorch_sbbo.ax.generator import SBBOGenerator
from botorch_sbbo.ax.initial import InitialGenerator

# The adapters choose their own transforms, so that no saved experiment names one.
_SETUPS = {
    "SBBO": GeneratorSetup(SBBOAdapter, SBBOGenerator, transforms=[]),
    "SBBO_Initial": GeneratorSetup(InitialAdapter, InitialGenerator, transforms=[]),
}


class SBBOGenerators(GeneratorRegistryBase):
    """This package's counterpart of Ax's `Generators`."""

    SBBO = "SBBO"
    INITIAL = "SBBO_Initial"

    @property
    def GENERATOR_KEY_TO_GENERATOR_SETUP(self) -> dict[str, GeneratorSetup]:
        return _SETUPS


CORE_DECODER_REGISTRY[SBBOGenerators.__name__] = SBBOGenerators
