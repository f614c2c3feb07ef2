import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { attempt } from '../core/diagnostics/diagnostic.ts'
import { formatDiagnostic } from '../core/diagnostics/format.ts'
import { readSource, writeFiles } from '../core/fs/files.ts'
import { fromPlain, type Json, stringifyJson } from '../core/json/json.ts'
import { parseJson } from '../core/json/parse.ts'
import type { SetCookie } from '../core/message/cookies.ts'
import { extensionOf } from '../core/message/media-type.ts'
import type { Certificate, Message } from '../core/message/message.ts'
import { lineOf } from '../core/source/source.ts'
import { compareText } from '../core/text/text.ts'
import type { Pair } from '../core/url/url.ts'
import { Instant } from '../expr/date/instant.ts'
import { render, toJson } from '../expr/value.ts'
import { durationOf, type EntryResult, type FileResult, succeeded, timedOut } from '../runner/result.ts'
import type { Secrets } from '../secrets/secrets.ts'
import type { Call } from '../wire/http/client.ts'
import { netscapeDomain } from '../wire/http/cookie-jar.ts'
import { unusableReport } from './existing.ts'

/** Saves a response's body somewhere, and returns the name to give for it. */
type BodyStore = (response: Message) => string

/** A file's result in the form of Hurl's `--json`. */
export function resultToJson(result: FileResult, secrets: Secrets, storeBody?: BodyStore): Json {
  const json = fromPlain({
    filename: result.file.source.name,
    row: result.row,
    skipped: result.skipped,
    timeout: timedOut(result) || undefined,
    success: succeeded(result),
    time: Math.round(result.durationMs),
    entries: result.entries.map((entry) => entryToJson(entry, secrets, storeBody)),
    cookies: result.cookies.map((cookie) => {
      const { expires, name, path, value } = cookie
      return {
        domain: netscapeDomain(cookie),
        expires,
        https: cookie.secure,
        include_subdomain: cookie.includeSubdomains,
        name,
        path,
        value,
      }
    }),
  })
  return sortedAndRedacted(json, secrets)
}

function sortedAndRedacted(value: Json, secrets: Secrets): Json {
  if (typeof value === 'string') return secrets.redact(value)
  if (Array.isArray(value)) return value.map((item) => sortedAndRedacted(item, secrets))
  if (!(value instanceof Map)) return value
  return new Map(
    [...value].sort(([a], [b]) => compareText(a, b)).map(([key, item]) => [key, sortedAndRedacted(item, secrets)]),
  )
}

function entryToJson(result: EntryResult, secrets: Secrets, storeBody: BodyStore | undefined): unknown {
  const { redact } = secrets
  return {
    index: result.index,
    line: lineOf(result.entry.request.span),
    time: Math.round(durationOf(result)),
    curl_cmd: result.curl(),
    calls: result.calls.map((call) => callToJson(call, storeBody)),
    captures: result.captures.map(([name, value]) => {
      const json = toJson(Buffer.isBuffer(value) ? secrets.redactBytes(value) : value)
      // A secret made of digits may have come back as a number.
      const text = stringifyJson(json)
      return { name, value: typeof json === 'string' || redact(text) === text ? json : redact(text) }
    }),
    asserts: result.checks.map(({ span, failure }) => ({
      line: lineOf(span),
      success: !failure,
      message: failure && formatDiagnostic(failure, { redact }).replace(/^error: /, ''),
    })),
    errors: result.errors.length > 0 ? result.errors.map((error) => formatDiagnostic(error, { redact })) : undefined,
  }
}

const named = (pairs: readonly Pair[]): unknown => pairs.map(([name, value]) => ({ name, value }))

function callToJson({ request, response, timings }: Call, storeBody: BodyStore | undefined): unknown {
  const microseconds = (milliseconds: number): number => Math.round(milliseconds * 1000)
  const moment = (offset: number): string => render(Instant.ofMilliseconds(timings.startedAt.getTime() + offset))
  const certificate = response.transfer?.certificate
  return {
    request: {
      method: request.method,
      url: request.url,
      headers: named(request.headers),
      cookies: named(request.cookies),
      query_string: named(request.query),
    },
    response: {
      http_version: `HTTP/${response.version}`,
      status: response.status,
      headers: named(response.headers),
      cookies: response.setCookies.map(cookieToJson),
      certificate: certificate && certificateToJson(certificate),
      body: storeBody?.(response),
    },
    timings: {
      begin_call: moment(0),
      end_call: moment(timings.total),
      name_lookup: microseconds(timings.nameLookup),
      connect: microseconds(timings.connect),
      app_connect: microseconds(timings.appConnect),
      pre_transfer: microseconds(timings.preTransfer),
      start_transfer: microseconds(timings.startTransfer),
      total: microseconds(timings.total),
    },
  }
}

function cookieToJson({ name, value, attributes }: SetCookie): unknown {
  return {
    name,
    value,
    domain: attributes.get('domain'),
    expires: attributes.get('expires'),
    max_age: attributes.get('max-age'),
    path: attributes.get('path'),
    samesite: attributes.get('samesite'),
    secure: attributes.has('secure') || undefined,
    httponly: attributes.has('httponly') || undefined,
  }
}

function certificateToJson(certificate: Certificate): unknown {
  const date = (when: Date): Json => toJson(Instant.ofMilliseconds(when.getTime()))
  return {
    subject: certificate.subject,
    issuer: certificate.issuer,
    start_date: date(certificate.startDate),
    expire_date: date(certificate.expireDate),
    serial_number: certificate.serialNumber,
    subject_alt_name: certificate.subjectAltName,
    value: certificate.pem,
  }
}

/** Adds to `report.json` in a folder, with the response bodies beside it in `store/`. */
export function writeJsonReport(folder: string, results: readonly FileResult[], secrets: Secrets): void {
  const file = join(folder, 'report.json')
  const earlier = existsSync(file) ? attempt(() => parseJson(readSource(file).text)) : []
  if (!Array.isArray(earlier)) throw unusableReport(file, 'JSON')
  const bodies: [string, Buffer][] = []
  const storeBody: BodyStore = (response) => {
    const extension = extensionOf(response.mediaType)
    const name = `store/${randomUUID()}_response${extension ? `.${extension}` : ''}`
    bodies.push([join(folder, name), secrets.redactBytes(response.bytesOrBody())])
    return name
  }
  const report = stringifyJson([...earlier, ...results.map((result) => resultToJson(result, secrets, storeBody))])
  writeFiles([...bodies, [file, `${report}\n`]])
}
