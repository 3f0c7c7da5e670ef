"""ecCodes' key names for the WMO descriptors that we read.

ecCodes can list a message's names itself, but version 2.50 leaks 40 MB each time it does.
"""

_DESCRIPTORS = {
    "satelliteIdentifier": [1007],
    "satelliteInstruments": [2019],
    "crossTrackResolution": [2026],
    "year": [4001],
    "month": [4002],
    "day": [4003],
    "hour": [4004],
    "minute": [4005],
    "second": [4006, 4007],
    "latitude": [5001, 5002],
    "pixelSizeOnHorizontal1": [5033],
    "alongTrackRowNumber": [5034],
    "orbitNumber": [5040],
    "longitude": [6001, 6002],
    "crossTrackCellNumber": [6034],
    "windDirectionAt10M": [11011],
    "windSpeedAt10M": [11012],
    "formalUncertaintyInWindDirection": [11053],
    "modelWindDirectionAt10M": [11081],
    "modelWindSpeedAt10M": [11082],
    "numberOfVectorAmbiguities": [21101],
    "indexOfSelectedWindVector": [21102],
    "totalNumberOfSigma0Measurements": [21103],
    "likelihoodComputedForSolution": [21104],
    "seawindsWindVectorCellQuality": [21109],
    "beamCollocation": [21150],
    "windVectorCellQuality": [21155],
    "backscatterDistance": [21156],
}

NAMES = {code: name for name, codes in _DESCRIPTORS.items() for code in codes}
