import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { writeFiles } from '../../core/fs/files.ts'
import {
  type FileResult,
  finalTries,
  nameOf,
  problemsOf,
  requestCount,
  succeeded,
  timedOut,
} from '../../runner/result.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import { existingReport, unusableReport } from '../existing.ts'
import { badge, figure, Html, html, milliseconds, page } from './markup.ts'
import { runView, sourceView, timelineView } from './views.ts'

const VIEWS = {
  source: ['Source', sourceView],
  run: ['Requests', runView],
  timeline: ['Timeline', timelineView],
} as const

/** A line of the index. The attributes are Hurl's, so that either tool can add to the other's report. */
interface Row {
  durationMs: number
  /** `success`, `failure`, `timeout` or `skipped`. */
  status: string
  filename: Html
  id: string
  /** Seconds since 1970. */
  timestamp: number
}

const ROW =
  /data-duration="(\d+)"\s+data-status="(\w+)"\s+data-filename="([^"<]*)"\s+data-id="([\w-]+)"\s+data-timestamp="(\d+)"/g

/** Adds the results to the report in a folder: an index, and three pages for each file. */
export function writeHtmlReport(folder: string, results: readonly FileResult[], { redact }: Secrets): void {
  const index = join(folder, 'index.html')
  const existing = existingReport(index)
  const rows = Array.from(
    existing.matchAll(ROW),
    ([, duration, status = '', filename = '', id = '', timestamp]): Row => ({
      durationMs: Number(duration),
      status,
      filename: new Html(filename),
      id,
      timestamp: Number(timestamp),
    }),
  )
  if (existing.trim() && rows.length === 0) throw unusableReport(index, 'test')
  const pages = results.flatMap((result) => {
    const id = randomUUID()
    const timestamp = Math.floor(result.startedAt.getTime() / 1000)
    rows.push({
      durationMs: Math.round(result.durationMs),
      status: statusOf(result),
      filename: html`${redact(nameOf(result))}`,
      id,
      timestamp,
    })
    return Object.entries(VIEWS).map(([view, [, content]]): [string, string] => [
      join(folder, 'store', `${id}-${view}.html`),
      filePage(result, redact(nameOf(result)), id, view, content(result, redact)),
    ])
  })
  writeFiles([...pages, [index, indexPage(rows)]])
}

function statusOf(result: FileResult): string {
  if (result.skipped) return 'skipped'
  if (succeeded(result)) return 'success'
  return timedOut(result) ? 'timeout' : 'failure'
}

const badgeOf = (status: string): Html =>
  /^(skipped|timeout)$/.test(status) ? html`<span class="badge">${status}</span>` : badge(status === 'success')

function indexPage(rows: Row[]): string {
  const count = (status: string): number => rows.filter((row) => row.status === status).length
  const failed = count('failure') + count('timeout')
  const line = ({ durationMs, status, filename, id, timestamp }: Row): Html =>
    html`<tr data-duration="${durationMs}" data-status="${status}" data-filename="${filename}" data-id="${id}" data-timestamp="${timestamp}">
<td>${badgeOf(status)}</td><td><a href="store/${id}-source.html">${filename}</a></td>
<td class="soft">${new Date(timestamp * 1000).toISOString().slice(0, 19).replace('T', ' ')}</td><td class="number">${milliseconds(durationMs)}</td></tr>\n`
  const time = milliseconds(rows.reduce((sum, row) => sum + row.durationMs, 0))
  return page(
    'Test report',
    html`<h1>Test report</h1>
<div class="figures">${[figure('Files', rows.length), figure('Passed', count('success')), figure('Failed', failed, failed > 0), figure('Time', time)]}</div>
<div class="card"><table><thead><tr><th>Result</th><th>File</th><th>Started (UTC)</th><th class="number">Time</th></tr></thead>
<tbody>${rows.map(line)}</tbody></table></div>`,
  )
}

function filePage(result: FileResult, name: string, id: string, current: string, content: Html): string {
  const problems = finalTries(result).flatMap(problemsOf).length
  const tabs = Object.entries(VIEWS).map(
    ([view, [label]]) =>
      html`<a href="${id}-${view}.html" ${view === current && html`aria-current="page"`}>${label}</a>`,
  )
  return page(
    name,
    html`<a href="../index.html">All files</a><h1>${name} ${badgeOf(statusOf(result))}</h1>${result.skipped && html`<p>Skipped: ${result.skipped}</p>`}
<div class="figures">${[figure('Requests', requestCount(result)), figure('Failures', problems, problems > 0), figure('Time', milliseconds(result.durationMs))]}</div>
<nav>${tabs}</nav>${content}`,
  )
}
