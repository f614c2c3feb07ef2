import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Pair } from '../../../src/core/url/url.ts'
import { valueIn } from '../format.ts'
import { Icon } from './icon.tsx'

interface FieldProps {
  label: string
  value: string | undefined
  onChange(value: string): void
}

export const TextField = ({
  label,
  value = '',
  onChange,
  isWide,
  ...rest
}: FieldProps & { isWide?: boolean; placeholder?: string; required?: boolean; list?: string }): VNode => (
  <label class={isWide ? 'wide' : undefined}>
    {label}
    <input
      type="text"
      spellcheck={false}
      autocomplete="off"
      value={value}
      onInput={(event) => onChange(valueIn(event))}
      {...rest}
    />
  </label>
)

/** A choice is its value, or a value and its label. The present value is always among them. */
export function SelectField({
  label,
  value = '',
  onChange,
  choices,
}: FieldProps & { choices: (string | [string, string])[] }): VNode {
  const pairs = choices.map((choice): [string, string] => (typeof choice === 'string' ? [choice, choice] : choice))
  const all = pairs.some(([each]) => each === value) ? pairs : [...pairs, [value, value]]
  return (
    <label>
      {label}
      <select value={value} onChange={(event) => onChange(valueIn(event))}>
        {all.map(([each, text]) => (
          <option key={each} value={each}>
            {text}
          </option>
        ))}
      </select>
    </label>
  )
}

/** Names and values. A row without a name stays on the page, and is not handed on. */
export function PairsField({
  label,
  noun,
  initial,
  onChange,
}: {
  label: string
  noun: string
  initial: Pair[]
  onChange(pairs: Pair[]): void
}): VNode {
  const [rows, setRows] = useState(() => initial.map((pair, id) => ({ id, pair })))
  const update = (next: typeof rows): void => {
    setRows(next)
    onChange(next.map(({ pair }) => pair).filter(([name]) => name))
  }
  const set = (id: number, pair: Pair): void => update(rows.map((row) => (row.id === id ? { id, pair } : row)))
  return (
    <fieldset class="stack tight" aria-label={label}>
      <div class="row">
        <strong class="grow caption">{label}</strong>
        <button
          type="button"
          class="quiet"
          aria-label={`Add a ${noun}`}
          onClick={() => setRows([...rows, { id: (rows.at(-1)?.id ?? 0) + 1, pair: ['', ''] }])}
        >
          <Icon name="add" />
          Add
        </button>
      </div>
      {rows.map(({ id, pair: [name, value] }) => (
        <div key={id} class="pair">
          <input
            aria-label={`Name of the ${noun}`}
            placeholder="name"
            value={name}
            onInput={(event) => set(id, [valueIn(event), value])}
          />
          <input
            aria-label={`Value of the ${noun}`}
            placeholder="value"
            value={value}
            onInput={(event) => set(id, [name, valueIn(event)])}
          />
          <button
            type="button"
            class="quiet"
            title={`Remove the ${noun}`}
            onClick={() => update(rows.filter((row) => row.id !== id))}
          >
            <Icon name="remove" />
          </button>
        </div>
      ))}
    </fieldset>
  )
}
