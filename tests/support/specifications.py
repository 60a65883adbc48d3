"""The rules of SNIRF 1.1 and of FHIR R4 that bear on what the exporters write, as assertions."""

import re

import h5py

SNIRF_TAGS = ["SubjectID", "MeasurementDate", "MeasurementTime", "LengthUnit", "TimeUnit", "FrequencyUnit"]
SNIRF_INDEXES = ["sourceIndex", "detectorIndex", "wavelengthIndex", "dataType", "dataTypeIndex"]


def snirf_text(dataset):
    kind = h5py.check_string_dtype(dataset.dtype)
    assert (
        dataset.shape == () and kind and kind.length is None
    ), f"{dataset.name} is no variable-length scalar"
    return dataset[()].decode()


def snirf_array(dataset, rank):
    assert dataset.dtype in ("<f4", "<f8") and dataset.ndim == rank, dataset.name
    return dataset[()]


def snirf_indexed(parent, stem):
    """Indexed groups count from 1, without a hole."""
    count = sum(bool(re.fullmatch(stem + r"\d+", name)) for name in parent)
    return [parent[f"{stem}{number}"] for number in range(1, count + 1)]


def check_snirf(path):
    with h5py.File(path) as file:
        assert snirf_text(file["formatVersion"]) == "1.1"
        tags = {name: snirf_text(value) for name, value in file["nirs/metaDataTags"].items()}
        assert all(tags[name] for name in SNIRF_TAGS)
        assert re.fullmatch(r"\d{4}-\d\d-\d\d", tags["MeasurementDate"])
        assert re.fullmatch(r"\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)", tags["MeasurementTime"])
        probe = file["nirs/probe"]
        limits = {"wavelengthIndex": len(snirf_array(probe["wavelengths"], 1))}
        for optode in ("source", "detector"):
            assert snirf_array(probe[f"{optode}Pos2D"], 2).shape[1] == 2
            assert snirf_array(probe[f"{optode}Pos3D"], 2).shape[1] == 3
            limits[f"{optode}Index"] = len(probe[f"{optode}Pos3D"])
        (data,) = snirf_indexed(file["nirs"], "data")
        rows, channels = snirf_array(data["dataTimeSeries"], 2).shape
        assert len(snirf_array(data["time"], 1)) in (rows, 2)
        assert len(snirf_indexed(data, "measurementList")) == channels
        for measurement in snirf_indexed(data, "measurementList"):
            for name in SNIRF_INDEXES:
                assert measurement[name].shape == () and measurement[name].dtype == "<i4"
                assert 1 <= measurement[name][()] <= limits.get(name, 1)
        for stimulus in snirf_indexed(file["nirs"], "stim"):
            assert snirf_text(stimulus["name"]) and snirf_array(stimulus["data"], 2).shape[1] >= 3
        return tags


FHIR_ELEMENTS = {
    "Patient": {"identifier", "name", "gender", "birthDate"},
    "Device": {"deviceName", "note"},
    "Observation": {"status", "category", "code", "subject", "device", "effectiveDateTime", "effectivePeriod"}
    | {"valueQuantity", "dataAbsentReason", "method", "bodySite", "note"},
}
FHIR_UUID = r"urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
FHIR_DATE_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)"
FHIR_VITAL_UNITS = {"8867-4": "/min", "2708-6": "%"}


def check_nothing_empty(value):
    assert value not in (None, "", [], {}), "ele-1"
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        check_nothing_empty(part)


def loinc_codes(observation):
    return [
        coding["code"] for coding in observation["code"]["coding"] if coding["system"] == "http://loinc.org"
    ]


def check_observation(observation, types):
    assert observation["status"] in ("preliminary", "final")
    assert types[observation["subject"]["reference"]] == "Patient"
    assert types[observation["device"]["reference"]] == "Device"
    assert ("valueQuantity" in observation) != ("dataAbsentReason" in observation), "obs-6, vs-2"
    assert ("effectivePeriod" in observation) != ("effectiveDateTime" in observation)
    times = list(observation.get("effectivePeriod", {}).values()) or [observation["effectiveDateTime"]]
    assert all(re.fullmatch(FHIR_DATE_TIME, time) for time in times) and times == sorted(times), "per-1"
    quantity = observation.get("valueQuantity", {})
    assert "code" not in quantity or quantity["system"] == "http://unitsofmeasure.org", "qty-3"
    if observation["category"][0]["coding"][0]["code"] == "vital-signs":
        assert quantity["code"] == FHIR_VITAL_UNITS[loinc_codes(observation)[0]] and quantity["unit"]


def check_fhir(bundle):
    """Returns the Observations."""
    check_nothing_empty(bundle)
    assert bundle.keys() == {"resourceType", "type", "entry"}
    assert (bundle["resourceType"], bundle["type"]) == ("Bundle", "collection")
    types = {entry["fullUrl"]: entry["resource"]["resourceType"] for entry in bundle["entry"]}
    assert len(types) == len(bundle["entry"]), "bdl-7"
    for entry in bundle["entry"]:
        assert entry.keys() == {"fullUrl", "resource"} and re.fullmatch(FHIR_UUID, entry["fullUrl"])
        assert entry["resource"].keys() - {"resourceType", "id"} <= FHIR_ELEMENTS[types[entry["fullUrl"]]]
    observations = [
        entry["resource"] for entry in bundle["entry"] if types[entry["fullUrl"]] == "Observation"
    ]
    for observation in observations:
        check_observation(observation, types)
    return observations
