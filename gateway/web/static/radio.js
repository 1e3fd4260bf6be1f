// The browser's Bluetooth, worked by the gateway. It knows nothing of straps.

const toHex = (view) => Array.from(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), (byte) => byte.toString(16).padStart(2, "0")).join("");
const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));

// `tell` takes what the strap does by itself. Returns the function that does one call.
export function radio(device, tell) {
  const characteristics = new Map();
  const subscribed = new Set();
  const onPacket = ({ target }) => {
    if (subscribed.has(target.uuid)) tell({ kind: "packet", characteristic: target.uuid, hex: toHex(target.value) });
  };
  device.addEventListener("gattserverdisconnected", () => {
    subscribed.clear();
    tell({ kind: "dropped" });
  });

  const actions = {
    async connect() {
      const server = await device.gatt.connect();
      const properties = {};
      characteristics.clear();
      for (const service of await server.getPrimaryServices()) {
        for (const each of await service.getCharacteristics().catch(() => [])) {
          characteristics.set(each.uuid, each);
          each.addEventListener("characteristicvaluechanged", onPacket);
          properties[each.uuid] = ["read", "write", "notify", "indicate"].filter((use) => each.properties[use]);
        }
      }
      return { properties };
    },
    disconnect: () => device.gatt.disconnect(),
    async subscribe(characteristic) {
      subscribed.add(characteristic.uuid);
      await characteristic.startNotifications();
    },
    async unsubscribe(characteristic) {
      subscribed.delete(characteristic.uuid);
      await characteristic.stopNotifications();
    },
    read: async (characteristic) => ({ hex: toHex(await characteristic.readValue()) }),
    write: (characteristic, hex) => characteristic.writeValueWithResponse(fromHex(hex)),
    send: (characteristic, hex) => characteristic.writeValueWithoutResponse(fromHex(hex)),
  };

  return async ({ action, characteristic, hex }) => {
    try {
      return await actions[action](characteristics.get(characteristic), hex);
    } catch (error) {
      return { error: error.message || error.name };
    }
  };
}
