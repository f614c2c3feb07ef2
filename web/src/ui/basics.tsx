import { type ComponentChildren, Fragment, type VNode } from 'preact'
import { fromNow } from '../format.ts'
import type { Loaded } from '../hooks.ts'
import { Icon, type IconName } from './icon.tsx'

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain'

const TONES: Record<string, Tone> = {
  passed: 'good',
  failed: 'bad',
  timeout: 'warn',
  interrupted: 'warn',
  incomplete: 'warn',
  running: 'busy',
  waiting: 'busy',
}

export const toneOf = (status: string): Tone => TONES[status] ?? 'plain'

export const Badge = ({ text, tone = toneOf(text) }: { text: string; tone?: Tone }): VNode => (
  <span class={`badge ${tone}`}>{text}</span>
)

export const Heading = ({
  title,
  about,
  children,
}: {
  title: ComponentChildren
  about?: ComponentChildren
  children?: ComponentChildren
}): VNode => (
  <header class="heading">
    <div>
      <h1>{title}</h1>
      {about && <p class="soft">{about}</p>}
    </div>
    {children}
  </header>
)

export const Empty = ({
  icon,
  title,
  children,
}: {
  icon: IconName
  title: string
  children?: ComponentChildren
}): VNode => (
  <div class="card empty">
    <Icon name={icon} />
    <h2>{title}</h2>
    {children}
  </div>
)

export const Figure = ({
  label,
  value,
  tone,
}: {
  label: string
  value: string | number
  tone?: Tone | false
}): VNode => (
  <div class={`card figure ${tone || ''}`}>
    <strong>{value}</strong>
    <small>{label}</small>
  </div>
)

export const When = ({ time }: { time: string }): VNode => (
  <time dateTime={time} title={new Date(time).toLocaleString()}>
    {fromNow(time)}
  </time>
)

/** Pairs without a value are left out. */
export const Facts = ({ pairs }: { pairs: [string, string | undefined][] }): VNode => (
  <dl class="facts">
    {pairs.map(
      ([name, value]) =>
        value !== undefined && (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </Fragment>
        ),
    )}
  </dl>
)

export const Meter = ({ total, parts }: { total: number; parts: [Tone, number][] }): VNode => (
  <span class="meter">
    {parts.map(([tone, count]) => (
      <span key={tone} class={tone} style={{ width: `${(100 * count) / (total || 1)}%` }} />
    ))}
  </span>
)

export function Tabs<Choice extends string>({
  choices,
  value,
  onChange,
}: {
  choices: readonly Choice[]
  value: Choice
  onChange(choice: NoInfer<Choice>): void
}): VNode {
  return (
    <span class="tabs">
      {choices.map((choice) => (
        <button key={choice} type="button" aria-pressed={choice === value} onClick={() => onChange(choice)}>
          {choice}
        </button>
      ))}
    </span>
  )
}

/** `GET /pets` with its method set off. A gRPC method has none. */
export function OperationName({ name }: { name: string }): VNode {
  const [, method = 'RPC', path] = /^(?:([A-Z]+) )?(.*)$/s.exec(name) ?? []
  return (
    <>
      <span class="method">{method}</span>
      <span class="mono clip grow" title={path}>
        {path}
      </span>
    </>
  )
}

export const isEmpty = ({ data }: Loaded<unknown>, list: readonly unknown[]): boolean =>
  data !== undefined && list.length === 0
