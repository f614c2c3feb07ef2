import { type ComponentChildren, Fragment, type VNode } from 'preact'
import type { DiagnosticJson } from '../../../src/core/diagnostics/format.ts'
import { valueIn } from '../format.ts'
import { Problems } from './problems.tsx'

const TOKENS = /(^\s*#.*)|(^(?:[A-Z]+(?= \S)|\[\w+\]$))|(\{\{.*?\}\})|("(?:[^"\\]|\\.)*")|[^"{]+|./g
const CLASSES = ['comment', 'keyword', 'placeholder', 'string']
/** Beyond this, colour would make typing slow. */
const MOST_COLOURED = 2000

const coloured = (line: string): ComponentChildren =>
  line.length > MOST_COLOURED
    ? line
    : Array.from(line.matchAll(TOKENS), ({ 0: text, index, ...groups }) => {
        const kind = CLASSES.find((_, at) => groups[at + 1])
        return kind ? (
          <span key={index} class={kind}>
            {text}
          </span>
        ) : (
          text
        )
      })

const linesOf = (text: string): { line: string; number: number }[] =>
  text.split(/\r?\n/).map((line, at) => ({ line, number: at + 1 }))

const Line = ({ line, number, isWrong }: { line: string; number: number; isWrong: boolean }): VNode => (
  <div class={isWrong ? 'line bad' : 'line'} data-number={number}>
    {coloured(line)}
  </div>
)

interface EditorProps {
  label: string
  value: string
  onChange(value: string): void
  rows?: number
  placeholder?: string
  problems?: readonly DiagnosticJson[]
}

/** A plain text area, whose own letters are invisible, over the same text in colour. */
export const CodeEditor = ({ label, value, onChange, rows = 3, placeholder, problems = [] }: EditorProps): VNode => (
  <div class="code">
    <div aria-hidden="true">
      {linesOf(value).map((each) => (
        <Line
          key={each.number}
          {...each}
          isWrong={problems.some(({ line, severity }) => line === each.number && severity === 'error')}
        />
      ))}
    </div>
    <textarea
      aria-label={label}
      spellcheck={false}
      autocapitalize="off"
      rows={rows}
      placeholder={placeholder}
      value={value}
      onInput={(event) => onChange(valueIn(event))}
    />
  </div>
)

/** A file with each problem `under` a line. */
export const Listing = ({
  text,
  file,
  problems,
}: {
  text: string
  file: string
  problems: readonly (DiagnosticJson & { under?: number })[]
}): VNode => (
  <div class="code">
    <div>
      {linesOf(text.trimEnd()).map((each) => {
        const own = problems.filter(({ under }) => under === each.number)
        return (
          <Fragment key={each.number}>
            <Line {...each} isWrong={own.some(({ severity }) => severity === 'error')} />
            <Problems list={own} within={file} />
          </Fragment>
        )
      })}
    </div>
  </div>
)

export const Snippet = ({ text }: { text: string }): VNode => (
  <pre>
    {linesOf(text).map(({ line, number }) => (
      <div key={number}>{coloured(line || ' ')}</div>
    ))}
  </pre>
)
