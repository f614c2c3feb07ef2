/** The number with the fewest digits that is the same 32-bit float: 0.1 for 0.10000000149011612. */
export function shortestFloat(value: number): number {
  const float = Math.fround(value)
  for (let digits = 1; digits < 10 && float !== 0; digits++) {
    const short = Number(float.toPrecision(digits))
    if (Math.fround(short) === float) return short
  }
  return float
}
