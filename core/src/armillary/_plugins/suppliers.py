"""The first-party plugin that supplies each name, for the advice when it is not installed."""

_NAMES = {
    "armillary-exoplanet": """
        astrometry cartesian-planet direct-images gaussian-process harps-rvbank hgca hires
        instrument oi-closure-phases oi-squared-visibilities oifits orbit orbit-fits
        orvara-astrometry orvara-rv planet proper-motion-anomaly quasi-periodic radial-velocity rv
        rv-planet sonora system thiele-innes-planet
    """,
    "armillary-gpu": "cuda cuda-metropolis",
    "armillary-jit": "jit",
    "armillary-samplers": """
        affine arrays auto corner dynesty dynesty-dynamic evolution grid laplace metropolis
        nautilus nuts ptemcee pyblocxs tempered trace
    """,
    "armillary-vlbi": """
        amplitudes asymmetric-gaussian closure-amplitudes closure-phases closures crescent disk
        eht-release external-code fluxes gain-marginalised log-closure-amplitudes mring
        multiple-gaussians norm-marginalised orbiting-spot polarization-fractions power-law-screen
        raster riaf rice-amplitudes ring sed-fitted-riaf sgra-screen shearing-spot
        shift-marginalised snapshot themis uvfits visibilities visual-binary vlbi-gaussian
        vlbi-point vlbi-table xsringauss
    """,
    "armillary-xray": "cash source xray-events xray-gaussian xray-image xray-point",
}
SUPPLIERS = {plugin: names.split() for plugin, names in _NAMES.items()}
