import { LAST_CHAR, type Pattern, parsePattern, type Ranges } from './parse.ts'

interface State {
  /** What must come, or where in the text we must be, to go on. Without it, the way is free. */
  guard?: Ranges | 'start' | 'end'
  next: number[]
}

const MOST_STATES = 3000
const ACCEPTED = 0
const ANY_TEXT: Pattern = { is: 'repeat', part: { is: 'chars', ranges: [[0, LAST_CHAR]] }, least: 0, most: Infinity }

/** Reads a text character by character. A position is the set of states that it could be in. */
export class Automaton {
  readonly #states: State[] = [{ next: [] }]
  readonly start: number[]

  private constructor(pattern: Pattern) {
    // A pattern may match anywhere in a text.
    this.start = [this.#build({ is: 'sequence', parts: [ANY_TEXT, pattern, ANY_TEXT] }, ACCEPTED)]
  }

  static of(text: string): Automaton | undefined {
    const pattern = parsePattern(text)
    return pattern && sizeOf(pattern) <= MOST_STATES ? new Automaton(pattern) : undefined
  }

  /** The characters at which what it does may change. */
  get edges(): number[] {
    return this.#states.flatMap(({ guard }) => (Array.isArray(guard) ? guard.flatMap(([a, b]) => [a, b + 1]) : []))
  }

  accepts(position: number[], isAtStart: boolean): boolean {
    return this.#reached(position, isAtStart, true).has(ACCEPTED)
  }

  /** Gives the position after any character. */
  stepFrom(position: number[], isAtStart: boolean): (char: number) => number[] {
    const states = [...this.#reached(position, isAtStart, false)].map((index) => this.#states[index] as State)
    return (char) => {
      const taking = states.filter(
        ({ guard }) => Array.isArray(guard) && guard.some(([a, b]) => a <= char && char <= b),
      )
      return [...new Set(taking.flatMap(({ next }) => next))].sort((a, b) => a - b)
    }
  }

  #reached(position: number[], isAtStart: boolean, isAtEnd: boolean): Set<number> {
    const reached = new Set(position)
    for (const index of reached) {
      const { guard, next } = this.#states[index] as State
      const isFree = !guard || (guard === 'start' && isAtStart) || (guard === 'end' && isAtEnd)
      if (isFree) for (const other of next) reached.add(other)
    }
    return reached
  }

  #add(state: State): number {
    return this.#states.push(state) - 1
  }

  /** Gives the state at which a pattern begins, given the one that follows it. */
  #build(pattern: Pattern, after: number): number {
    switch (pattern.is) {
      case 'chars':
        return this.#add({ guard: pattern.ranges, next: [after] })
      case 'sequence':
        return pattern.parts.reduceRight((next, part) => this.#build(part, next), after)
      case 'choice':
        return this.#add({ next: pattern.parts.map((part) => this.#build(part, after)) })
      case 'repeat':
        return this.#repeat(pattern, after)
      default:
        return this.#add({ guard: pattern.is, next: [after] })
    }
  }

  #repeat({ part, least, most }: Pattern & { is: 'repeat' }, after: number): number {
    let first = after
    if (most === Infinity) {
      const loop: State = { next: [after] }
      first = this.#add(loop)
      loop.next.push(this.#build(part, first))
    } else {
      for (let count = least; count < most; count++) first = this.#add({ next: [after, this.#build(part, first)] })
    }
    for (let count = 0; count < least; count++) first = this.#build(part, first)
    return first
  }
}

function sizeOf(pattern: Pattern): number {
  if ('parts' in pattern) return pattern.parts.reduce((size, part) => size + sizeOf(part), 1)
  if (pattern.is !== 'repeat') return 1
  return (sizeOf(pattern.part) + 1) * (pattern.most === Infinity ? pattern.least + 1 : pattern.most)
}
