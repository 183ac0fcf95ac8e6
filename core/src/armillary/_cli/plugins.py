"""``armillary plugins``."""

from argparse import ArgumentParser, Namespace

from .._plugins.registry import KINDS, installed


class Plugins:
    def configure(self, parser: ArgumentParser) -> None:
        """It takes no arguments."""

    def run(self, arguments: Namespace) -> None:
        registry = installed()
        for plugin, version in list(registry.versions.items()):
            print(plugin, version)
            for kind in KINDS:
                supplied = registry.of_kind(kind)
                for component in (each for owner, each in supplied if owner == plugin):
                    rivals = [o for o, c in supplied if c.name == component.name and o != plugin]
                    clash = f"  CLASHES with {', '.join(rivals)}" if rivals else ""
                    print(f"  {kind:11}{component.name:22} {component.summary}{clash}")
        for plugin, reason in registry.broken.items():
            print(f"{plugin} is BROKEN: {reason}")
