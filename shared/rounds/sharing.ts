type TypedArray = Uint8Array | Int32Array | Float64Array;

/** Plain data with its typed arrays moved to shared memory, so that posting it to a thread does not copy them. */
export function share<T>(data: T): T {
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data)) return data.map(share) as T;
  if (!ArrayBuffer.isView(data)) {
    return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, share(value)])) as T;
  }
  if (data.buffer instanceof SharedArrayBuffer) return data;
  const buffer = new SharedArrayBuffer(data.byteLength);
  const Type = (data instanceof Uint8Array ? Uint8Array : data.constructor) as new (
    from: ArrayBufferLike,
  ) => TypedArray;
  const copy = new Type(buffer);
  copy.set(data as unknown as TypedArray);
  return copy as T;
}
