/** A 32-bit hash. A chance match only skips one candidate, or ends a phase a little early. */
export function fingerprint(vectors: readonly Float64Array[]): number {
  let hash = 0;
  for (const vector of vectors) {
    for (const word of new Int32Array(vector.map((value) => value + 0).buffer)) {
      hash = Math.imul(hash ^ word, 0x9e3779b1) + 1;
      hash ^= hash >>> 15;
    }
  }
  return hash;
}
