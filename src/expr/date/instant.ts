export const SECOND = 1_000_000_000n

/** A point in time, to the nanosecond. */
export class Instant {
  readonly nanoseconds: bigint

  constructor(nanoseconds: bigint) {
    this.nanoseconds = nanoseconds
  }

  static ofMilliseconds(milliseconds: number): Instant {
    return new Instant(BigInt(Math.round(milliseconds)) * 1_000_000n)
  }

  static now(): Instant {
    return Instant.ofMilliseconds(Date.now())
  }

  /** Nanoseconds past the whole second: never negative, also before 1970. */
  get fraction(): number {
    return Number(((this.nanoseconds % SECOND) + SECOND) % SECOND)
  }

  /** The whole second that this falls in. */
  get date(): Date {
    return new Date(Number((this.nanoseconds - BigInt(this.fraction)) / 1_000_000n))
  }
}
