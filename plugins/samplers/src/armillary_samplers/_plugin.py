"""What this plugin registers."""

from armillary import Component, hookimpl


@hookimpl
def armillary_samplers() -> list[Component]:
    return [
        Component(name, f"armillary_samplers._samplers.{provider}", summary)
        for name, provider, summary in [
            ("auto", "auto:auto", "the default: independent runs, by what suits the posterior"),
            ("tempered", "tempered:tempered", "tempering from the prior, around NUTS"),
            ("nuts", "nuts:nuts", "the No-U-Turn sampler, for a single mode"),
            ("affine", "tempered:affine", "tempered ensembles with the stretch move"),
            ("evolution", "tempered:evolution", "tempered ensembles with differential evolution"),
            ("metropolis", "tempered:metropolis", "replica exchange, one coordinate at a time"),
            ("ptemcee", "ptemcee:ptemcee", "the ptemcee library's tempered ensembles"),
            ("pyblocxs", "pyblocxs:pyblocxs", "Student's t proposals about one peak, as in Sherpa"),
            ("dynesty", "dynesty:dynesty", "nested sampling"),
            ("dynesty-dynamic", "dynesty:dynamic_dynesty", "dynamic nested sampling"),
            ("nautilus", "nautilus:nautilus", "importance nested sampling, for costly likelihoods"),
            ("grid", "grid:grid", "grid search, for a few parameters"),
            ("laplace", "laplace:laplace", "multi-start optimiser and Laplace approximation"),
        ]
    ]


@hookimpl
def armillary_plots() -> list[Component]:
    return [
        Component("trace", "armillary_samplers:plot_trace", "each chain's draws, in order"),
        Component("corner", "armillary_samplers:plot_corner", "marginals, singly and in pairs"),
        Component(
            "arrays", "armillary_samplers._plots.arrays:plot_any_arrays", "every element's interval"
        ),
    ]
