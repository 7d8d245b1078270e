// Arrays that are bare addresses: no length, no bounds checks. Their memory goes with the module's instance.

/** Zeroed, and padded so that a loop over pairs may run one element past an odd length. */
function allocate(bytes: i32): usize {
  const size = <usize>bytes + 16;
  const address = heap.alloc(size);
  memory.fill(address, 0, size);
  return address;
}

@unmanaged
export class Doubles {
  [key: i32]: f64;

  static create(length: i32): Doubles {
    return changetype<Doubles>(allocate(length << 3));
  }

  @inline
  @operator("[]")
  get(i: i32): f64 {
    return load<f64>(changetype<usize>(this) + <usize>(i << 3));
  }

  @inline
  @operator("[]=")
  set(i: i32, value: f64): void {
    store<f64>(changetype<usize>(this) + <usize>(i << 3), value);
  }

  /** Elements i and i + 1. */
  @inline
  pair(i: i32): v128 {
    return v128.load(changetype<usize>(this) + <usize>(i << 3));
  }

  @inline
  setPair(i: i32, value: v128): void {
    v128.store(changetype<usize>(this) + <usize>(i << 3), value);
  }

  /** The same memory, from element i on. */
  @inline
  from(i: i32): Doubles {
    return changetype<Doubles>(changetype<usize>(this) + <usize>(i << 3));
  }

  /** A loop, because `memory.fill` is a call out of the module, which costs more than most arrays here take. */
  @inline
  fill(value: f64, length: i32): void {
    const both = f64x2.splat(value);
    let i = 0;
    for (; i + 1 < length; i += 2) this.setPair(i, both);
    if (i < length) this.set(i, value);
  }

  @inline
  copy(source: Doubles, length: i32): void {
    let i = 0;
    for (; i + 1 < length; i += 2) this.setPair(i, source.pair(i));
    if (i < length) this.set(i, source.get(i));
  }
}

@unmanaged
export class Integers {
  [key: i32]: i32;

  static create(length: i32): Integers {
    return changetype<Integers>(allocate(length << 2));
  }

  @inline
  @operator("[]")
  get(i: i32): i32 {
    return load<i32>(changetype<usize>(this) + <usize>(i << 2));
  }

  @inline
  @operator("[]=")
  set(i: i32, value: i32): void {
    store<i32>(changetype<usize>(this) + <usize>(i << 2), value);
  }

  @inline
  from(i: i32): Integers {
    return changetype<Integers>(changetype<usize>(this) + <usize>(i << 2));
  }

  @inline
  fill(value: i32, length: i32): void {
    for (let i = 0; i < length; i++) this.set(i, value);
  }

  /** As a set of numbers, 32 to an element. */
  @inline
  has(member: i32): bool {
    return <bool>((this.get(member >> 5) >> member) & 1);
  }

  @inline
  include(member: i32, present: bool): void {
    this.set(member >> 5, (this.get(member >> 5) & ~(1 << member)) | ((<i32>present) << member));
  }
}

/** Sparse columns that are written one after another. Its room grows to the most ever needed, and is then reused. */
export class ColumnFile {
  starts: Integers;
  indices: Integers = Integers.create(0);
  values: Doubles = Doubles.create(0);
  private capacity: i32 = 0;

  constructor(columns: i32) {
    this.starts = Integers.create(columns + 1);
  }

  /** Makes room for `entries` in the column that is written next. */
  reserve(column: i32, entries: i32): void {
    const used = this.starts[column];
    if (used + entries <= this.capacity) return;
    this.capacity = 2 * (used + entries);
    const indices = Integers.create(this.capacity);
    const values = Doubles.create(this.capacity);
    for (let k = 0; k < used; k++) indices[k] = this.indices[k];
    values.copy(this.values, used);
    this.indices = indices;
    this.values = values;
  }
}
