"""What this plugin registers."""

from armillary import Component, hookimpl

FORMATS = {
    "fits": ("fits:FITS", "the one binary or ASCII table of a FITS file"),
    "xlsx": ("workbook:Workbook", "an Excel workbook"),
    "arrow": ("arrow:Arrow", "Parquet, Arrow and Feather"),
    "votable": ("votable:VOTable", "the Virtual Observatory's XML"),
    "ecsv": ("ecsv:ECSV", "astropy's CSV with units"),
    "cds": ("fixed:CDS", "AAS machine-readable tables, and CDS tables with their ReadMe"),
    "vizier": ("fixed:VizieR", "VizieR's aligned text"),
    "ipac": ("fixed:IPAC", "IPAC tables, as from the NASA Exoplanet Archive"),
    "latex": ("latex:LaTeX", "tabular, longtable and deluxetable"),
    "text": ("text:Text", "CSV, RDB and spaced text; used when no other format fits"),
}


@hookimpl
def armillary_formats() -> list[Component]:
    return [
        Component(name, f"armillary_tables._formats.{provider}", summary)
        for name, (provider, summary) in FORMATS.items()
    ]
