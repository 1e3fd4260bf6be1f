"""Messages in the shape of each app's source or documents. No real one has been seen."""

import json

PHONE_MS, STRAP_NS = 1_790_000_000_000, 599_616_000_000_000_123


def stamp(time_s):
    return STRAP_NS + round(time_s * 1e9)


def recorder(kind, time_s, items, device="C0FFEE01", phone_ms=PHONE_MS):
    fields = {"phoneTimestamp": phone_ms + round(1000 * time_s), "deviceId": device, "recordingName": "night"}
    return f"{kind}/{device}", json.dumps(fields | {"dataType": kind, "data": items}).encode()


def recorder_ecg(chunk, device="C0FFEE01", phone_ms=PHONE_MS):
    items = [
        {"timeStamp": stamp(t), "voltage": v}
        for t, v in zip(chunk.times_s, chunk.samples_uv.tolist(), strict=True)
    ]
    return recorder("ECG", chunk.time_s, items, device, phone_ms)


def recorder_acceleration(chunk):
    items = [
        {"timeStamp": stamp(t), "x": x, "y": y, "z": z}
        for t, (x, y, z) in zip(chunk.times_s, chunk.samples_mg.tolist(), strict=True)
    ]
    return recorder("ACC", chunk.time_s, items)


def logger_ecg(chunk, device="C0FFEE01"):
    fields = {
        "clientId": "a",
        "deviceId": device,
        "sessionId": 1,
        "timeStamp": PHONE_MS + round(1000 * chunk.time_s),
    }
    more = {"sampleRate": 130, "sensorTimeStamp": stamp(chunk.time_s), "ecg": chunk.samples_uv.tolist()}
    return "ecg", json.dumps(fields | more).encode()
