"""Made-up GeoJSON."""


def square(at, properties):
    corners = [[at, 0], [at + 1, 0], [at + 1, 1], [at, 1], [at, 0]]
    geometry = {"type": "Polygon", "coordinates": [corners]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def squares(*names):
    return collection(*(square(at, {"name": name}) for at, name in enumerate(names)))
