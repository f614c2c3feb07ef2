import { groupBy, uniqueBy } from '../../core/collections.ts'
import { collecting, type Diagnostic, invalid, usageError } from '../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../core/fs/files.ts'
import { allowsBody, hasHeader, Message, withoutHeaders } from '../../core/message/message.ts'
import { Field } from '../../core/source/field.ts'
import type { Pair } from '../../core/url/url.ts'
import { requestKeyOf } from '../../traffic/files/mock-request.ts'
import { importTraffic } from '../../traffic/record/recorder.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import { Redactor } from '../../traffic/redact/redactor.ts'
import { type Importer, itemsAt, notCarried, textAt } from '../source.ts'
import { headersOf, RequestReader } from './request.ts'
import { Variables } from './variables.ts'

interface Item {
  field: Field
  request: Field
  auth: Field | undefined
}

function* itemsOf(
  folder: Field,
  inheritedAuth: Field | undefined,
  variables: Variables,
  warnings: Diagnostic[],
): Generator<Item> {
  const auth = folder.get('auth')?.value ? folder.get('auth') : inheritedAuth
  variables.define([...itemsAt(folder, 'variable'), ...itemsAt(folder, 'variables')])
  const scripts = [
    ...itemsAt(folder, 'event').map((event) => event.get('script')?.get('exec')),
    folder.get('tests'),
    folder.get('preRequestScript'),
  ]
  const script = scripts.find((each) =>
    each?.oneOrMany().some(({ value }) => typeof value === 'string' && value.trim()),
  )
  if (script)
    warnings.push(
      notCarried(
        'scripts are not carried over',
        script.keySpan,
        'write their checks as [Asserts], and what they set as [Captures]',
      ),
    )
  const request = folder.get('request') ?? (folder.get('url') && folder)
  if (request?.value) yield { field: folder, request, auth }
  for (const child of [...(folder.get('item')?.oneOrMany() ?? []), ...itemsAt(folder, 'requests')])
    yield* itemsOf(child, auth, variables, warnings)
}

function guessType(response: Message, text: string): string {
  if (response.jsonIfAny() !== undefined) return 'application/json'
  return /^\s*</.test(text) ? 'application/xml' : 'text/plain'
}

function responseOf(example: Field): Message {
  const status = Math.max(200, Number(textAt(example, 'code') ?? textAt(example.get('responseCode'), 'code')) || 200)
  if (!Number.isInteger(status) || status > 999) throw example.error(`${status} is not an HTTP status`)
  const text = allowsBody(status) ? (textAt(example, 'body') ?? textAt(example, 'text') ?? '') : ''
  const headers = withoutHeaders(
    headersOf(example.get('header') ?? example.get('headers'), String),
    /^content-encoding$/i,
  )
  const response = new Message({ status, headers, body: Buffer.from(text) })
  const implied: Pair = ['Content-Type', guessType(response, text)]
  return text && !hasHeader(headers, 'content-type') ? response.with({ headers: [...headers, implied] }) : response
}

export const importPostman: Importer = ({ project, service, path, rules, widen, environment }) => {
  const file = Field.parse(readSource(path, { name: path }), 'json')
  const root = file.get('collection') ?? file
  if (!root.get('item') && !root.get('requests'))
    throw invalid({
      code: 'invalid-collection',
      message: 'this is not a Postman collection: it has no "item"',
      span: root.span,
    })
  const warnings: Diagnostic[] = []
  const redactor = new Redactor(rules)
  const variables = new Variables(redactor)
  if (environment) variables.define(itemsAt(Field.parse(readSource(environment), 'json'), 'values'))
  const reader = new RequestReader(variables, warnings)
  const found = [...itemsOf(root, undefined, variables, warnings)].flatMap(({ field, request, auth }) => {
    const examples = [...itemsAt(field, 'response'), ...itemsAt(field, 'responses')]
    return (examples.length > 0 ? examples : [undefined]).flatMap((example) => {
      const problems: Diagnostic[] = []
      const original = example?.get('originalRequest')?.get('url') && example.get('originalRequest')
      const message = collecting(problems, () =>
        reader.read(original || request, request.get('auth')?.value ? request.get('auth') : auth),
      )
      warnings.push(
        ...problems.map((problem) => notCarried(`this request cannot be read: ${problem.message}`, field.keySpan)),
      )
      const name =
        [...new Set([textAt(field, 'name'), textAt(example, 'name')])].filter(Boolean).join(': ') || undefined
      const recorded: Recorded | undefined = message && {
        request: message,
        response: example && responseOf(example),
        time: 0,
        name,
        inputs: variables.takeInputs(),
      }
      return recorded ? { recorded, example } : []
    })
  })
  if (found.length === 0) throw usageError(`${path} holds no requests`)
  // Examples of one request are alternatives, not a sequence, so one must be chosen: a success, if there is one.
  const rank = ({ response }: Recorded): number => (response ? Math.floor(response.status / 300) : 2)
  const traffic = [...groupBy(found, ({ recorded }) => requestKeyOf(recorded)).values()].map((same) => {
    const [chosen, ...others] = same.toSorted((a, b) => rank(a.recorded) - rank(b.recorded))
    for (const { example } of others)
      if (example)
        warnings.push(
          notCarried(
            'another example has the same request, so this one is left out',
            example.get('name')?.span ?? example.keySpan,
          ),
        )
    return chosen?.recorded as Recorded
  })
  if (variables.frozen.size > 0)
    warnings.push(notCarried(`these dynamic variables now have one fixed value: ${[...variables.frozen].join(', ')}`))
  if (reader.bases.size > 1)
    warnings.push({ ...notCarried('these addresses have all become {{base_url}}'), details: [...reader.bases] })
  const result = importTraffic(project, service, traffic, redactor, { widen })
  return {
    ...result,
    warnings: [...uniqueBy(warnings, ({ message, span }) => `${message} ${span?.start}`), ...result.warnings],
  }
}
