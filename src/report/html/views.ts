import { groupBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { formatDiagnostic } from '../../core/diagnostics/format.ts'
import type { Message } from '../../core/message/message.ts'
import { lineOf, textOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import { describe } from '../../expr/value.ts'
import { durationOf, type EntryResult, type FileResult, finalTries, problemsOf } from '../../runner/result.ts'
import type { Call } from '../../wire/http/client.ts'
import { prettyJson } from '../pretty-json.ts'
import { bodyText, statusLine } from '../transcript.ts'
import { badge, type Html, html, milliseconds } from './markup.ts'

type Redact = (text: string) => string

const BODY_CHARACTERS = 20_000
const TOKENS = /(^\s*#.*)|(^\s*(?:[A-Z]+(?= \S)|HTTP\S*|\[\w+\]$))|(\{\{.*?\}\})|("(?:[^"\\]|\\.)*")|[^"{]+|./g
const TOKEN_CLASSES = ['comment', 'keyword', 'placeholder', 'string']

const highlight = (line: string): (Html | string)[] =>
  Array.from(line.matchAll(TOKENS), ([text, ...groups]) => {
    const kind = TOKEN_CLASSES[groups.findIndex(Boolean)]
    return kind ? html`<span class="${kind}">${text}</span>` : text
  })

const problemBox = (problem: Diagnostic, redact: Redact): Html =>
  html`<pre class="problem">${formatDiagnostic(problem, { redact })}</pre>`

/** The file, with each failure under its line. */
export function sourceView(result: FileResult, redact: Redact): Html {
  const { source } = result.file
  const placed = finalTries(result).flatMap((entry) =>
    problemsOf(entry).map((problem) =>
      problem.span?.source === source
        ? { line: lineOf(problem.span), problem: { ...problem, span: undefined } }
        : { line: lineOf(entry.entry.request.span), problem },
    ),
  )
  const byLine = groupBy(placed, ({ line }) => line)
  const lines = source.text
    .trimEnd()
    .split(/\r?\n/)
    .map((text, index) => {
      const problems = byLine.get(index + 1) ?? []
      return html`<div class="line ${problems.length > 0 && 'failed'}" id="l${index + 1}"><a href="#l${index + 1}">${index + 1}</a><span>${highlight(redact(text))}</span></div>${problems.map(({ problem }) => problemBox(problem, redact))}`
    })
  return html`<div class="card source">${lines}</div>`
}

/** Each try, with what was sent and received. Those that failed are open. */
export function runView(result: FileResult, redact: Redact): Html {
  const section = (title: string, text: string): Html | false =>
    text !== '' && html`<h2>${title}</h2><pre>${clip(redact(text), BODY_CHARACTERS)}</pre>`
  const message = (title: string, first: string, shown: Message): Html => {
    const body = shown.jsonIfAny() === undefined ? bodyText(shown) : prettyJson(shown.text(), false)
    return html`${section(title, [first, ...shown.headers.map((header) => header.join(': '))].join('\n'))}${section(`${title} body`, body)}`
  }
  const entry = (tried: EntryResult): Html => {
    const problems = problemsOf(tried)
    return html`<details class="card" ${problems.length > 0 && !tried.retried && 'open'}>
<summary>${tried.retried ? html`<span class="badge">retried</span>` : badge(problems.length === 0)} ${redact(textOf(tried.entry.request.span))} <span class="soft">${tried.calls.at(-1)?.response.status} · ${milliseconds(durationOf(tried))}</span></summary>
<div>${problems.map((problem) => problemBox(problem, redact))}
${tried.calls.map(({ request, response }) => [message('Request', `${request.method} ${request.url}`, request), message('Response', statusLine(response), response)])}
${tried.opened && [section('Request, before its envelope', bodyText(tried.opened.request)), section('Response, opened', bodyText(tried.opened.response))]}
${section('Captures', tried.captures.map(([name, value]) => `${name}: ${describe(value)}`).join('\n'))}${section('With curl', tried.curl())}</div></details>`
  }
  return html`${result.entries.map(entry)}`
}

const PHASES = { dns: 'Name lookup', tcp: 'Connect', tls: 'TLS', wait: 'Waiting', download: 'Download' }

function phasesOf({ timings }: Call): [phase: string, time: number][] {
  const ends = [timings.nameLookup, timings.connect, timings.appConnect, timings.startTransfer, timings.total]
  return Object.keys(PHASES).map((phase, index) => [
    phase,
    Math.max(0, (ends[index] as number) - Math.max(0, ...ends.slice(0, index))),
  ])
}

/** A waterfall of the calls. */
export function timelineView(result: FileResult, redact: Redact): Html {
  const calls = result.entries.flatMap((entry) => entry.calls)
  const offsetOf = (call: Call): number => call.timings.startedAt.getTime() - result.startedAt.getTime()
  const span = calls.reduce((most, call) => Math.max(most, offsetOf(call) + call.timings.total), 1)
  const percent = (time: number): string => `${((time / span) * 100).toFixed(2)}%`
  const rows = calls.map(
    (
      call,
    ) => html`<tr><td class="request">${call.request.method} ${clip(redact(call.request.target), 70)}</td><td>${call.response.status}</td>
<td class="number">${milliseconds(call.timings.total)}</td><td class="track"><div class="bar" style="margin-left:${percent(offsetOf(call))};width:${percent(call.timings.total)}">${phasesOf(
      call,
    ).map(
      ([phase, time]) =>
        html`<i class="${phase}" style="flex-grow:${Math.round(time * 1000)}" title="${phase} ${milliseconds(time)}"></i>`,
    )}</div></td></tr>`,
  )
  return html`<div class="card"><table><thead><tr><th>Request</th><th>Status</th><th class="number">Time</th><th>0 to ${milliseconds(span)}</th></tr></thead><tbody>${rows}</tbody></table></div>
<p class="legend soft">${Object.entries(PHASES).map(([phase, label]) => html`<i class="${phase}"></i>${label}`)}</p>`
}
