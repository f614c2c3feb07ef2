const NUMERAL = /^([+-]?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d{1,4}))?$/

/** A number of any size and precision, for sums of money and for what a database holds. */
export class Decimal {
  static readonly ZERO: Decimal = new Decimal(0n, 0)
  /** The value is `digits` / 10^`scale`. */
  readonly #digits: bigint
  readonly #scale: number

  private constructor(digits: bigint, scale: number) {
    this.#digits = digits
    this.#scale = scale
  }

  static parse(text: string): Decimal | undefined {
    const [, whole, fraction = '', exponent = '0'] = NUMERAL.exec(text) ?? []
    if (whole === undefined) return undefined
    const digits = BigInt(whole + fraction)
    const scale = fraction.length - Number(exponent)
    return scale < 0 ? new Decimal(digits * 10n ** BigInt(-scale), 0) : new Decimal(digits, scale)
  }

  get magnitude(): Decimal {
    return this.#digits < 0n ? new Decimal(-this.#digits, this.#scale) : this
  }

  plus(other: Decimal): Decimal {
    const scale = Math.max(this.#scale, other.#scale)
    return new Decimal(this.#at(scale) + other.#at(scale), scale)
  }

  compare(other: Decimal): number {
    const scale = Math.max(this.#scale, other.#scale)
    return Math.sign(Number(this.#at(scale) - other.#at(scale)))
  }

  toString(): string {
    const text = String(this.magnitude.#digits).padStart(this.#scale + 1, '0')
    const point = text.length - this.#scale
    return `${this.#digits < 0n ? '-' : ''}${text.slice(0, point)}${this.#scale > 0 ? `.${text.slice(point)}` : ''}`
  }

  #at(scale: number): bigint {
    return this.#digits * 10n ** BigInt(scale - this.#scale)
  }
}
