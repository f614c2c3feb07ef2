// Finds the few fields that tests need among many, by group testing. It knows nothing of answers or processes.

/** How the tests went with some fields left out. */
export interface Attempt<Field> {
  passed: boolean
  /** The fields that an answer would have had. A client that misses one may never ask for another. */
  met: ReadonlySet<Field>
}

export interface Experiment<Field> {
  /** Each after those that it holds. */
  fields: readonly Field[]
  holds(outer: Field, inner: Field): boolean
  attempt(leftOut: ReadonlySet<Field>): Promise<Attempt<Field>>
  onProgress?(decided: number, used: number): void
}

export interface Findings<Field> {
  /** The tests missed each. What holds one of these is in neither list. */
  used: Field[]
  /** The tests pass without all of these at once. */
  unused: Field[]
  /** The tests no longer asked for their answers once other fields were gone. */
  untried: Field[]
}

/** The tests gave two results for the same answers. */
export class Inconsistency extends Error {}

/** Before anything is known, about one field in this many is taken to be used. */
const FIRST_GUESS = 8
/** A group of this share of the fields between two used ones fails about half the time, which tells the most. */
const GROUP_SHARE = 0.7

/**
 * Fields that were not missed stay out of all later runs. So of two that stand in for each other, as in `a ?? b`, the
 * second is missed. Throws an `Inconsistency` if the last run, without all the unused fields, fails.
 */
export async function searchUses<Field>(experiment: Experiment<Field>): Promise<Findings<Field>> {
  const search = new Search(experiment)
  await search.run()
  return search.findings
}

class Search<Field> {
  readonly findings: Findings<Field> = { used: [], unused: [], untried: [] }
  readonly #experiment: Experiment<Field>
  #open: Field[]

  constructor(experiment: Experiment<Field>) {
    this.#experiment = experiment
    this.#open = [...experiment.fields]
  }

  async run(): Promise<void> {
    while (this.#open.length > 0) {
      const size = Math.round((GROUP_SHARE * (this.#decided + FIRST_GUESS)) / (this.findings.used.length + 1))
      const group = this.#open.slice(0, Math.max(1, size))
      if (!(await this.#frees(group))) await this.#findUsedIn(group)
    }
    if (!(await this.#attempt([])).passed) throw new Inconsistency()
  }

  get #decided(): number {
    return this.#experiment.fields.length - this.#open.length
  }

  /** Halves a group that was missed, until one field is left. */
  async #findUsedIn(group: readonly Field[]): Promise<void> {
    let suspects = group
    let missed = group
    while (suspects.length > 1) {
      const half = suspects.slice(0, suspects.length >> 1)
      if (await this.#frees(half)) suspects = suspects.slice(half.length)
      else {
        suspects = half
        missed = half
      }
    }
    // A field that is blamed only because the others passed is tried by itself, which also shows up a failure by chance.
    if (missed.length === 1 || !(await this.#frees(suspects))) this.#settle(suspects, 'used')
    else if ((await this.#attempt(missed)).passed) throw new Inconsistency()
  }

  async #frees(group: readonly Field[]): Promise<boolean> {
    const { passed, met } = await this.#attempt(group)
    if (!passed) return false
    const untried = group.filter((field) => !met.has(field))
    this.#settle(
      group.filter((field) => met.has(field)),
      'unused',
    )
    this.#settle(untried, 'untried')
    return true
  }

  #attempt(group: readonly Field[]): Promise<Attempt<Field>> {
    this.#experiment.onProgress?.(this.#decided, this.findings.used.length)
    return this.#experiment.attempt(new Set([...this.findings.unused, ...group]))
  }

  /** What holds a field that must stay must stay too, and needs no run. */
  #settle(fields: readonly Field[], verdict: keyof Findings<Field>): void {
    const settled = new Set(fields)
    const staying = verdict === 'unused' ? [] : fields
    const holdsStaying = (outer: Field): boolean => staying.some((inner) => this.#experiment.holds(outer, inner))
    for (const field of fields) this.findings[verdict].push(field)
    this.#open = this.#open.filter((field) => !settled.has(field) && !holdsStaying(field))
  }
}
