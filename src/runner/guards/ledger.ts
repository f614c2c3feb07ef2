import { Decimal } from '../../core/json/decimal.ts'

/** What a request adds to one of a run's capped sums. */
export interface Charge {
  key: string
  amount: Decimal
  max: Decimal
}

export interface Overdraft {
  index: number
  /** What the sum would have come to. */
  total: Decimal
}

/** A run's sums. Wherever its cases run, they share one. */
export interface Ledger {
  /** Books all the charges, or none if one would pass its cap. */
  book(charges: readonly Charge[]): Promise<Overdraft | undefined> | Overdraft | undefined
}

/** Books into sums that are kept as text, in a way that `Ledger` describes. */
export function bookInto(sums: Map<string, string>, charges: readonly Charge[]): Overdraft | undefined {
  const totals = charges.map(({ key, amount }) => (Decimal.parse(sums.get(key) ?? '') ?? Decimal.ZERO).plus(amount))
  const index = totals.findIndex((total, at) => total.compare((charges[at] as Charge).max) > 0)
  if (index >= 0) return { index, total: totals[index] as Decimal }
  for (const [at, { key }] of charges.entries()) sums.set(key, String(totals[at]))
  return undefined
}

export function localLedger(): Ledger {
  const sums = new Map<string, string>()
  return { book: (charges) => bookInto(sums, charges) }
}
