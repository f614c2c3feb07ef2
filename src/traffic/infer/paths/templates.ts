import { entryOf, groupBy, uniqueBy } from '../../../core/collections.ts'
import { isClientError, type Message } from '../../../core/message/message.ts'
import type { Step } from '../../flows/flows.ts'
import { isReserved, type Outline, outlineOf, prefixKey, templateOf } from '../outline.ts'
import { ChosenNames, isFileName } from './chosen-names.ts'

/** So many different words in one place, all with answers of one shape, are names of things. */
const MANY_SIBLINGS = 5

/** One path as it was asked for, with all its exchanges, whatever their method and status. */
export interface SeenPath {
  segments: readonly string[]
  steps: Step[]
  /** The service refused every one of them. */
  isRefused: boolean
}

export function seenPathsOf(steps: readonly Step[]): SeenPath[] {
  const groups = groupBy(steps, ({ recorded }) => prefixKey(recorded.request.segments))
  return Array.from(groups.values(), (group) => ({
    segments: group[0]?.recorded.request.segments ?? [],
    steps: group,
    isRefused: group.every(({ recorded }) => isClientError(recorded.response?.status ?? 0)),
  }))
}

/** Works out one template for each path from all the traffic. A segment that varies in one path does in all that begin alike. */
export class Templates {
  /** The beginnings of paths whose last segment varies. */
  readonly #varying = new Set<string>()
  readonly #chosen: ChosenNames
  readonly #outlines = new Map<SeenPath, Outline>()
  readonly #keyStarts = new Map<SeenPath, number>()
  /** The outlines after which a key with slashes may stand. */
  readonly #keyParents = new Set<string>()
  /** Whether the first segment is a name that the client chose, as that of a bucket or a database is. */
  readonly #hasNamedRoots: boolean

  /** `isKnownToVary` says so of the last of some segments, on other evidence than this traffic. */
  constructor(paths: readonly SeenPath[], isKnownToVary: (segments: readonly string[]) => boolean) {
    this.#chosen = new ChosenNames(paths.flatMap(({ steps }) => steps.map(({ recorded }) => recorded)))
    this.#hasNamedRoots = paths.some(({ segments }) => this.#chosen.paths.has(prefixKey(segments, 1)))
    for (const name of this.#chosen.paths) this.#varying.add(name)
    for (const path of paths) this.#noteOwnEvidence(path, isKnownToVary)
    this.#joinManySiblings(paths)
    this.#joinVariableSiblings(paths)
    for (const path of paths) this.#noteKey(path)
  }

  /** A key with slashes is written `{key*}`. */
  of(path: SeenPath): string {
    const outline = this.#outlineOf(path)
    const start = this.#keyStartIn(path, outline)
    const template =
      start === undefined
        ? templateOf(outline)
        : templateOf([...outline.slice(0, start), undefined]).replace(/\{\w+\}$/, '{key*}')
    return this.#hasNamedRoots && template.startsWith('/{id}') ? withNamedRoot(template) : template
  }

  #outlineOf(path: SeenPath): Outline {
    const own = this.#outlines.get(path) ?? []
    return own.map((word, index) => (this.#varying.has(prefixKey(path.segments, index + 1)) ? undefined : word))
  }

  #vary({ segments }: SeenPath, outline: Outline): void {
    for (const [index, word] of outline.entries())
      if (word === undefined) this.#varying.add(prefixKey(segments, index + 1))
  }

  #noteOwnEvidence(path: SeenPath, isKnownToVary: (segments: readonly string[]) => boolean): void {
    for (const { recorded, variableSegments } of path.steps) {
      const outline = outlineOf(recorded, variableSegments)
      this.#outlines.set(path, outline)
      this.#vary(path, outline)
    }
    for (let length = 1; length < path.segments.length; length++)
      if (isKnownToVary(path.segments.slice(0, length))) this.#varying.add(prefixKey(path.segments, length))
  }

  #joinManySiblings(paths: readonly SeenPath[]): void {
    const siblings = new Map<string, Set<SeenPath>>()
    for (const path of paths) {
      const outline = this.#outlineOf(path)
      const parent = outline.slice(0, -1)
      if (isReserved(outline.at(-1) ?? '') || !parent.at(-1)?.endsWith('s')) continue
      for (const shape of shapesOf(path).filter((each) => each.includes('{')))
        entryOf(siblings, `${prefixKey(parent)} ${shape}`, () => new Set()).add(path)
    }
    for (const group of siblings.values()) {
      const words = new Set(Array.from(group, ({ segments }) => segments.at(-1)))
      if (words.size >= MANY_SIBLINGS) for (const { segments } of group) this.#varying.add(prefixKey(segments))
    }
  }

  /** /labels/stable is one more /labels/{id} if it is answered alike, was stored by the client, or was only ever refused. */
  #joinVariableSiblings(paths: readonly SeenPath[]): void {
    const outlined = paths.map((path) => ({ path, outline: this.#outlineOf(path) }))
    const variable = outlined.filter(({ outline }) => outline.includes(undefined))
    const generals = Array.from(groupBy(variable, ({ outline }) => prefixKey(outline)).values(), (group) => ({
      outline: group[0]?.outline ?? [],
      shapes: new Set(group.flatMap(({ path }) => shapesOf(path))),
      isStored: group.some(({ path }) => wasStored(path)),
    }))
    for (const { path, outline } of outlined) {
      const general = generals.find(
        (each) =>
          isMoreGeneral(each.outline, outline) &&
          (path.isRefused ||
            (each.isStored && wasStored(path) && outline.length > 1) ||
            shapesOf(path).some((shape) => each.shapes.has(shape))),
      )
      if (general) this.#vary(path, general.outline)
    }
  }

  #noteKey(path: SeenPath): void {
    const [start] = path.steps.flatMap(({ recorded }) => this.#chosen.keyStart(recorded) ?? [])
    if (start === undefined) return
    this.#keyStarts.set(path, start)
    this.#keyParents.add(prefixKey(this.#outlineOf(path), start))
  }

  /** Where some keys have slashes, the other keys in that place are of the same template. */
  #keyStartIn(path: SeenPath, outline: Outline): number | undefined {
    if (this.#keyParents.size === 0) return undefined
    const { segments, isRefused } = path
    const isKey = isRefused || wasStored(path) || isFileName(segments.at(-1) ?? '')
    const start = segments.findIndex((segment, index) => {
      const isLastVariable = index === segments.length - 1 && outline[index] === undefined
      return this.#keyParents.has(prefixKey(outline, index)) && (isLastVariable || (isKey && !isReserved(segment)))
    })
    return start >= 0 ? start : this.#keyStarts.get(path)
  }
}

/** `/{id}/{id2}/{id3}` becomes `/{name}/{id}/{id2}`. */
function withNamedRoot(template: string): string {
  const names = ['{name}', '{id}']
  let count = 0
  return template.replace(/\{id\d*\}/g, () => names[count++] ?? `{id${count - 1}}`)
}

const wasStored = ({ steps }: SeenPath): boolean =>
  steps.some(({ recorded }) => recorded.request.method === 'PUT' && (recorded.response?.status ?? 400) < 300)

/** Whether one outline has a variable where the other has an ordinary word, and is the same otherwise. */
function isMoreGeneral(general: Outline, special: Outline): boolean {
  if (general.length !== special.length) return false
  const differing = special.filter((word, index) => word !== general[index])
  const fits = special.every((word, index) => word === general[index] || general[index] === undefined)
  return fits && differing.length > 0 && !differing.some((word) => isReserved(word ?? ''))
}

/** For each good answer that shows what kind of thing is at a path: the method, and the answer's fields or else its type. */
function shapesOf({ steps }: SeenPath): string[] {
  const shapes = steps.flatMap(({ recorded: { request, response } }) => {
    const shape = response?.status === 200 && response.body.length > 0 ? shapeOf(response) : undefined
    return shape ? `${request.method} ${shape}` : []
  })
  return uniqueBy(shapes, (shape) => shape)
}

function shapeOf(response: Message): string | undefined {
  const body = response.jsonIfAny()
  if (body === undefined) return response.mediaType
  const object = Array.isArray(body) ? body[0] : body
  if (!(object instanceof Map) || object.size < 2) return undefined
  return `${Array.isArray(body) ? 'list of ' : ''}{${[...object.keys()].sort()}}`
}
