import { entryOf } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { textInBase64 } from '../../core/text/base64.ts'
import { wordsOf } from '../../core/text/words.ts'
import { type Place, valuesIn } from '../../formats/values.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { isPagingName } from '../../secrets/names.ts'
import { looksGenerated } from '../../secrets/strength.ts'
import type { Recorded } from '../recorded.ts'
import { isIdName } from '../values.ts'
import { describePlace, type Redactor } from './redactor.ts'

/** Warns of values in redacted traffic that may be secrets, though nothing says so for sure. One warning for each name. */
export function suspectsIn(traffic: readonly Recorded[], redactor: Redactor): Diagnostic[] {
  const warnings = new Map<string, Diagnostic>()
  for (const { request, response } of traffic) {
    const sides = Object.entries({ request, response })
    for (const [side, message] of sides) {
      for (const [kind, place] of message ? suspectsOf(message, redactor) : []) {
        const where = `the ${side} of ${request.method} ${request.path}`
        entryOf(warnings, `${kind} ${ruleFor(place)}`, () => warningOf(kind, place, where))
      }
    }
  }
  return [...warnings.values()]
}

function suspectsOf(message: Message, redactor: Redactor): [kind: string, place: Place][] {
  const suspects = valuesIn(message, { thorough: true }).flatMap(([value, place]): [string, Place][] => {
    const kind = kindOf(value, place, redactor)
    return kind === undefined ? [] : [[kind, place]]
  })
  // A text is not named for what one of its pieces is named for.
  const holders = new Set(suspects.map(([, { within }]) => within))
  return suspects.filter(([, place]) => !holders.has(place) && !redactor.keeps(place))
}

/** The name that `--redact` takes for a place, or for the text around it. A path and a plain body have none. */
function ruleFor({ part, name, label, within }: Place): string | undefined {
  const own = part === 'path' ? '' : (label ?? name)
  return own || (within && ruleFor(within))
}

function warningOf(kind: string, place: Place, where: string): Diagnostic {
  const rule = ruleFor(place)
  const word = rule && (/^[\p{L}\p{N}_.-]+$/u.test(rule) ? rule : `'${rule}'`)
  return {
    code: 'likely-secret',
    severity: 'warning',
    message: `${kind} stays in ${where}, in ${describePlace({ ...place, within: undefined })}`,
    hint: word
      ? `record again with --redact ${word} to replace it, or with --keep ${word} if it is no secret`
      : 'it has no name that --redact could take: leave the request out with --exclude, or edit the files',
  }
}

function kindOf(value: JsonScalar, place: Place, redactor: Redactor): string | undefined {
  const text = scalarText(value)
  const name = place.label ?? place.name
  if (typeof value === 'string' && redactor.isWeakSecret(value)) return 'a value that is a secret elsewhere'
  if (text.length < 11) return undefined
  // One long id in ten passes for a card number.
  if (!isIdName(name) || /card/i.test(name)) {
    const personal = PERSONAL_NUMBERS.find(({ pattern, isValid }) => text.match(pattern)?.some(isValid))
    if (personal) return personal.kind
  }
  // Base64 makes any text look generated.
  const plain = textInBase64(text) ?? text
  return isKeyLike(name) && looksGenerated(plain) && !holdsStandIn(plain) ? 'what may be a key' : undefined
}

const HARMLESS_KEYS =
  /\b(public|pub|publishable|idempotency|cache|partition|sort|primary|foreign|row|object|routing|websocket|evaluated|start)\b/

function isKeyLike(name: string): boolean {
  const phrase = wordsOf(name).join(' ')
  return /(key|ticket|salt|seed)$/.test(phrase) && !HARMLESS_KEYS.test(phrase) && !isPagingName(name)
}

interface PersonalNumber {
  kind: string
  pattern: RegExp
  isValid(found: string): boolean
}

const PERSONAL_NUMBERS: PersonalNumber[] = [
  {
    kind: 'an identity number',
    pattern: /(?<![\w.-])[1-8]\d{5}(?:19|20)\d\d[01]\d[0-3]\d{4}[\dX](?![\w-])/g,
    isValid: hasResidentCheck,
  },
  {
    kind: 'a card number',
    pattern: /(?<![\w.-])(?:4\d|5[1-5]|2[2-7]|3[457]|6[025])\d\d(?:[ -]?\d){11,15}(?![\w-]|\.\d)/g,
    isValid: (found) => hasLuhnCheck(found.replace(/\D/g, '')),
  },
  { kind: 'a bank account number', pattern: /\b[A-Z]{2}\d\d(?: ?[A-Z\d]){11,30}\b/g, isValid: hasIbanCheck },
  {
    kind: 'a social security number',
    pattern: /(?<![\w-])\d{3}-\d\d-\d{4}(?![\w-])/g,
    isValid: (found) => !/^(000|666|9)|-00-|-0000/.test(found),
  },
]

function hasLuhnCheck(digits: string): boolean {
  const weighted = [...digits].reverse().map((digit, index) => Number(digit) * (index % 2 === 1 ? 2 : 1))
  return weighted.reduce((sum, value) => sum + (value > 9 ? value - 9 : value), 0) % 10 === 0
}

/** ISO 7064 MOD 11-2, which China's resident identity numbers use. */
function hasResidentCheck(found: string): boolean {
  return [...found].reduce((sum, digit) => (sum * 2 + (digit === 'X' ? 10 : Number(digit))) % 11, 0) === 1
}

/** ISO 7064 MOD 97-10, over the number with its first four characters at the end. */
function hasIbanCheck(found: string): boolean {
  const compact = found.replaceAll(' ', '')
  const digits = [...compact.slice(4), ...compact.slice(0, 4)].map((character) => Number.parseInt(character, 36))
  return BigInt(digits.join('')) % 97n === 1n
}
