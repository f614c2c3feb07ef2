import { isClientError } from '../../core/message/message.ts'
import { type Item, itemOf, joined, nameOf, pairsIn } from './items.ts'
import type { OperationProfile } from './operation.ts'

/** A value of an enumerable parameter, or a combination of such values. */
export type Target = string

/** What cases should send to one operation. */
export class Targets {
  readonly enumerable: string[]
  /** There are more tuples than the threshold, so pairs count in their place. */
  readonly byPairs: boolean
  readonly all: Set<Target>

  constructor(operation: OperationProfile | undefined, threshold: number) {
    const parameters = [...(operation?.parameters ?? [])].filter(([name]) => operation?.isEnumerable(name, threshold))
    this.enumerable = parameters.map(([name]) => name).sort()
    const sent = (operation?.samples ?? [])
      .filter(({ status }) => !isClientError(status))
      .map(({ items }) => this.among(items))
    this.byPairs = new Set(sent.filter((items) => items.length > 1).map(joined)).size > threshold
    const values = parameters.flatMap(([name, parameter]) =>
      Array.from(parameter.values.keys(), (value) => itemOf(name, value)),
    )
    this.all = new Set([...values.sort(), ...sent.flatMap((items) => this.#combinationsIn(items)).sort()])
  }

  /** Those of a request's items that are enumerable. */
  among(items: readonly Item[]): Item[] {
    return items.filter((item) => this.enumerable.includes(nameOf(item)))
  }

  /** The targets that a request with these items sends. */
  of(items: readonly Item[]): Target[] {
    const own = this.among(items)
    return [...own, ...this.#combinationsIn(own)].filter((target) => this.all.has(target))
  }

  #combinationsIn(items: readonly Item[]): Target[] {
    if (this.byPairs) return pairsIn(items)
    return items.length > 1 ? [joined(items)] : []
  }
}

/** Stands for the operation itself, which every request for it covers. */
export const OPERATION: Target = ''

/** Few of the candidates that between them cover as many of the wanted targets as can be. Of equals, the first wins. */
export function chooseCover<Candidate>(
  wanted: Iterable<Target>,
  candidates: readonly Candidate[],
  targetsOf: (candidate: Candidate) => Target[],
): Candidate[] {
  const left = new Set(wanted)
  let offers = candidates.map((candidate) => ({ candidate, targets: [OPERATION, ...targetsOf(candidate)] }))
  const chosen: Candidate[] = []
  // Gains only shrink, so each pass takes every offer that still has the best gain.
  for (
    let gain = Math.max(0, ...new Set(offers.map(({ targets }) => targets.length)));
    gain > 0 && left.size > 0;
    gain--
  ) {
    offers = offers.filter((offer) => {
      offer.targets = offer.targets.filter((target) => left.has(target))
      if (offer.targets.length < gain) return offer.targets.length > 0
      chosen.push(offer.candidate)
      for (const target of offer.targets) left.delete(target)
      return false
    })
  }
  return chosen
}
