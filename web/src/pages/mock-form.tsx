import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { isJsonNumberText, type Json, JsonNumber, type JsonPath, stringifyJson } from '../../../src/core/json/json.ts'
import { parseJsonFile } from '../../../src/core/json/parse.ts'
import { valueAt } from '../../../src/core/json/pointer.ts'
import { Source } from '../../../src/core/source/source.ts'
import { problemsOf } from '../api.ts'
import { fromPairs, pairsOf, textAt, withValue } from '../mock-draft.ts'
import { Tabs } from '../ui/basics.tsx'
import { CodeEditor } from '../ui/code.tsx'
import { PairsField, SelectField, TextField } from '../ui/fields.tsx'
import { Icon } from '../ui/icon.tsx'
import { Problems } from '../ui/problems.tsx'

interface Editing {
  mock: Json
  onChange(mock: Json): void
  /** A field holds text that is not JSON, so the mock is not what the page shows. */
  onBroken(field: string, isBroken: boolean): void
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']
const IN_FORM =
  /^(name|request|responses?|(request\.(method|path|grpc|query|headers|json|where))|(response\.(status|headers|json|text|delay)))$/

/** JSON at a path of the mock. What is typed is handed on whenever it parses. */
export function JsonField({
  label,
  path,
  rows,
  placeholder,
  editing,
}: {
  label: string
  path: JsonPath
  rows?: number
  placeholder?: string
  editing: Editing
}): VNode {
  const { mock, onChange, onBroken } = editing
  const value = valueAt(mock, path)
  const [text, setText] = useState(value === undefined ? '' : stringifyJson(value, 2))
  const [error, setError] = useState<unknown>()
  useEffect(() => () => onBroken(label, false), [])
  const edit = (typed: string): void => {
    setText(typed)
    try {
      onChange(
        withValue(mock, path, typed.trim() ? parseJsonFile(new Source('', typed), new Map()) : undefined) ?? new Map(),
      )
      setError(undefined)
      onBroken(label, false)
    } catch (thrown) {
      setError(thrown)
      onBroken(label, true)
    }
  }
  return (
    <>
      <CodeEditor label={label} value={text} onChange={edit} rows={rows} placeholder={placeholder} />
      <Problems list={error ? problemsOf(error) : []} />
    </>
  )
}

export function MockForm({ editing }: { editing: Editing }): VNode {
  const { mock, onChange } = editing
  const sequence = valueAt(mock, ['responses'])
  const answers = Array.isArray(sequence) ? sequence : [valueAt(mock, ['response']) ?? new Map()]
  const [wanted, setChosen] = useState(0)
  const chosen = Math.min(wanted, answers.length - 1)
  const answer: JsonPath = Array.isArray(sequence) ? ['responses', chosen] : ['response']
  const set = (path: JsonPath, value: Json | undefined): void => onChange(withValue(mock, path, value) as Json)
  const text = (path: JsonPath): { value: string; onChange(typed: string): void } => ({
    value: textAt(mock, path),
    onChange: (typed) =>
      set(path, path.at(-1) === 'status' && isJsonNumberText(typed) ? new JsonNumber(typed) : typed || undefined),
  })
  const pairs = (path: JsonPath): Pick<Parameters<typeof PairsField>[0], 'initial' | 'onChange'> => ({
    initial: pairsOf(valueAt(mock, path)),
    onChange: (rows) => set(path, fromPairs(rows, valueAt(mock, path))),
  })
  const setAnswers = (list: Json[]): void => {
    const bare = withValue(withValue(mock, ['response'], undefined), ['responses'], undefined)
    onChange((list.length > 1 ? withValue(bare, ['responses'], list) : withValue(bare, ['response'], list[0])) as Json)
    setChosen(list.length - 1)
  }
  const keysAt = (prefix: string, value: Json | undefined): string[] =>
    value instanceof Map ? Array.from(value.keys(), (key) => prefix + key) : []
  const others = [
    ...keysAt('', mock),
    ...keysAt('request.', valueAt(mock, ['request'])),
    ...keysAt('response.', answers[chosen]),
  ].filter((key) => !IN_FORM.test(key))
  const isRpc = valueAt(mock, ['request', 'grpc']) !== undefined
  return (
    <>
      <TextField label="Name" placeholder="Optional, such as: declined card" {...text(['name'])} />
      <div class="columns">
        <section class="stack tight" aria-label="Request">
          <h3>When a request comes</h3>
          <div class="row fields">
            {!isRpc && (
              <SelectField label="Method" choices={[['', 'Any'], ...METHODS]} {...text(['request', 'method'])} />
            )}
            <TextField
              isWide
              label={isRpc ? 'gRPC method' : 'Path'}
              placeholder={isRpc ? 'shop.Orders/Get' : '/orders/{id}'}
              {...text(['request', isRpc ? 'grpc' : 'path'])}
            />
          </div>
          {!isRpc && <PairsField label="With these parameters" noun="parameter" {...pairs(['request', 'query'])} />}
          <PairsField label="With these headers" noun="header" {...pairs(['request', 'headers'])} />
          <strong class="caption">With a body that includes</strong>
          <JsonField
            label="Request body"
            path={['request', 'json']}
            rows={2}
            placeholder="Any body"
            editing={editing}
          />
          <strong class="caption">And for which this holds</strong>
          <Conditions
            initial={[valueAt(mock, ['request', 'where']) ?? []].flat().join('\n')}
            onChange={(lines) => set(['request', 'where'], lines.length > 0 ? lines : undefined)}
          />
        </section>
        <section key={`${chosen} of ${answers.length}`} class="stack tight" aria-label="Response">
          <h3>Answer with</h3>
          <div class="row fields">
            <TextField label="Status" placeholder={isRpc ? 'OK' : '200'} {...text([...answer, 'status'])} />
            <TextField label="After" placeholder="0ms" {...text([...answer, 'delay'])} />
          </div>
          <PairsField label="Headers" noun="response header" {...pairs([...answer, 'headers'])} />
          <Body path={answer} editing={editing} />
          <div class="row">
            {answers.length > 1 && (
              <Tabs
                choices={answers.map((_, at) => `Call ${at + 1}`)}
                value={`Call ${chosen + 1}`}
                onChange={(label) => setChosen(Number(label.slice(5)) - 1)}
              />
            )}
            <button type="button" class="quiet" onClick={() => setAnswers([...answers, answers[chosen] as Json])}>
              <Icon name="add" />
              Answer the next call differently
            </button>
            {answers.length > 1 && (
              <button
                type="button"
                class="quiet"
                title="Remove this answer"
                onClick={() => setAnswers(answers.toSpliced(chosen, 1))}
              >
                <Icon name="remove" />
              </button>
            )}
          </div>
        </section>
      </div>
      {others.length > 0 && (
        <small>
          This mock also has <code>{others.join(', ')}</code>, which is kept. Change that under JSON.
        </small>
      )}
    </>
  )
}

function Conditions({ initial, onChange }: { initial: string; onChange(lines: string[]): void }): VNode {
  const [text, setText] = useState(initial)
  const edit = (typed: string): void => {
    setText(typed)
    onChange(typed.split('\n').filter((line) => line.trim()))
  }
  return (
    <CodeEditor label="Conditions" value={text} onChange={edit} rows={1} placeholder={'jsonpath "$.amount" > 100'} />
  )
}

function Body({ path, editing }: { path: JsonPath; editing: Editing }): VNode {
  const { mock, onChange } = editing
  const kind = valueAt(mock, [...path, 'text']) === undefined ? 'JSON' : 'Text'
  const switchTo = (next: string): void => {
    const without = withValue(withValue(mock, [...path, 'json'], undefined), [...path, 'text'], undefined)
    if (next !== kind)
      onChange(
        withValue(
          without,
          [...path, next.toLowerCase()],
          next === 'Text' ? textAt(mock, [...path, 'json']) : new Map(),
        ) as Json,
      )
  }
  return (
    <>
      <div class="row">
        <strong class="caption grow">Body</strong>
        <Tabs choices={['JSON', 'Text']} value={kind} onChange={switchTo} />
      </div>
      {kind === 'JSON' ? (
        <JsonField label="Response body" path={[...path, 'json']} rows={6} placeholder="No body" editing={editing} />
      ) : (
        <CodeEditor
          label="Response body"
          rows={6}
          value={textAt(mock, [...path, 'text'])}
          onChange={(typed) => onChange(withValue(mock, [...path, 'text'], typed) as Json)}
        />
      )}
      <small>
        Text may hold <code>{'{{newUuid}}'}</code>, a path's <code>{'{{id}}'}</code>, or{' '}
        <code>{'{{fake "name"}}'}</code>.
      </small>
    </>
  )
}
