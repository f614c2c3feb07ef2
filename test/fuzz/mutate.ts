import { runInThisContext } from 'node:vm'
import { Failure } from '../../src/core/diagnostics/diagnostic.ts'
import { Random } from '../../src/core/random.ts'

/** CI does a short round. FUZZ_RUNS sets a longer one, and FUZZ_SEED another. */
export const RUNS = Number(process.env.FUZZ_RUNS ?? 1000)
const HANG_MS = 20_000

const MARKS = [...'{}[]()<>"\'`\\/#$@*.,:;=!?&|%+-_ \t\r\n\0é😀\ud800', '{{', '}}', '..', '\r\n', '```', '\\u', '%f']
const WORDS = ['', '0', '-1', '1e999', '9'.repeat(25), '0.5', 'null', 'true', '__proto__', 'constructor', 'toString']
const VALUES = [
  null,
  true,
  0,
  -1,
  1.5,
  1e300,
  '',
  [],
  {},
  [null],
  [[]],
  [{}],
  { a: null },
  '{{',
  '{{x}}',
  '#',
  '/',
  '(',
  ...WORDS,
]

const below = (random, count) => Math.floor(random.fraction() * count)
const pick = (random, list) => list[below(random, list.length)]

function editText(text, random, samples) {
  const [at, other] = [below(random, text.length + 1), pick(random, samples)]
  const [before, length, from] = [text.slice(0, at), 1 + below(random, 12), below(random, other.length)]
  const words = [...text.matchAll(/\w+/g)]
  const swap = (word, put) => (word ? text.slice(0, word.index) + put + text.slice(word.index + word[0].length) : put)
  return pick(random, [
    () => before + pick(random, MARKS) + text.slice(at),
    () => before + pick(random, MARKS) + text.slice(at + 1),
    () => before + text.slice(at + length),
    () => before,
    () => before + other.slice(from, from + 4 * length) + text.slice(at),
    () => before + text.slice(at, at + length).repeat(pick(random, [2, 50, 5000])) + text.slice(at),
    () => swap(pick(random, words), pick(random, WORDS)),
    () => swap(pick(random, words), pick(random, other.match(/\w+/g) ?? WORDS)),
  ])()
}

/** Keeps the JSON whole, to reach what lies behind its parser. */
function editJson(text, random) {
  const [root, places] = [JSON.parse(text), []]
  const walk = (node) => {
    for (const key of typeof node === 'object' && node ? Object.keys(node) : []) {
      places.push([node, key])
      walk(node[key])
    }
  }
  walk(root)
  if (places.length === 0) return text
  const [[node, key], [otherNode, otherKey]] = [pick(random, places), pick(random, places)]
  const edited = typeof node[key] === 'string' ? editText(node[key], random, [node[key]]).slice(0, 300) : undefined
  const value = pick(random, [pick(random, VALUES), pick(random, VALUES), otherNode[otherKey], edited])
  node[pick(random, [key, key, key, otherKey])] = structuredClone(value)
  return JSON.stringify(root)
}

/** Gives `read` damaged samples. Each must end in a result or a Failure; the others are returned, one of each kind. */
export async function fuzz(name, samples, read, runs = RUNS) {
  const [random, crashes] = [new Random(`${process.env.FUZZ_SEED ?? 1} ${name}`), new Map()]
  const texts = samples.map((sample) => (typeof sample === 'string' ? sample : JSON.stringify(sample)))
  // An undamaged sample that failed would keep the rest from reaching far.
  for (const text of texts) await read(text)
  for (let run = 0; run < runs; run++) {
    const index = below(random, texts.length)
    const edit = typeof samples[index] === 'string' ? editText : editJson
    let input = texts[index]
    for (let edits = 1 + below(random, 3); edits > 0 && input.length < 200_000; edits--)
      input = edit(input, random, texts)
    try {
      globalThis.fuzzed = () => read(input)
      await runInThisContext('fuzzed()', { timeout: HANG_MS })
    } catch (error) {
      const place = String(error.stack)
        .split('\n')
        .find((line) => line.includes('/src/'))
        ?.replace(/.*\/src\//, '')
      if (!(error instanceof Failure) && (crashes.get(place)?.input.length ?? 1e9) > input.length)
        crashes.set(place, { error: `${error.message.slice(0, 200)} at ${place}`, input })
    }
  }
  return [...crashes.values()].map(({ error, input }) => `${error}: ${JSON.stringify(input.slice(0, 600))}`)
}
