"""Names a coordinate system by its code, which is all that many programs go by."""

from pyproj import CRS


def code_of(crs: str) -> str | None:
    """The code, such as "EPSG:27700", of a system that is given by a code or as WKT; None if it has none.

    >>> code_of(CRS(27700).to_wkt("WKT1_ESRI")), code_of(CRS("+proj=tmerc +lon_0=1.23").to_wkt())
    ('EPSG:27700', None)
    """
    if "[" not in crs:
        return crs.upper()
    system = CRS(crs)
    if system.is_bound and system.source_crs:  # it only adds a way to WGS 84
        system = system.source_crs
    if system.equals("EPSG:4326", ignore_axis_order=True):
        return "EPSG:4326"
    found = system.to_authority("EPSG") or system.to_authority("ESRI")
    return ":".join(found) if found else None
