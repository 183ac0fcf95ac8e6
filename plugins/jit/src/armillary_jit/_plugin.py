"""What this plugin registers."""

from armillary import Component, hookimpl


@hookimpl
def armillary_backends() -> list[Component]:
    summary = "compiles the model and its gradient to vectorised machine code"
    return [Component("jit", "armillary_jit._fallback:compile_or_fall_back", summary)]
