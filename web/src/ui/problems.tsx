import type { VNode } from 'preact'
import type { DiagnosticJson } from '../../../src/core/diagnostics/format.ts'
import { Facts } from './basics.tsx'

const TONES = { error: 'bad', warning: 'warn', notice: 'plain' }

/** `within` is the file that is on show, which need not be named again. */
export const Problems = ({ list = [], within }: { list?: readonly DiagnosticJson[]; within?: string }): VNode => (
  <>
    {list.map(({ severity, message, file, line, blame, path, expected, actual, details, hint }) => {
      const place = file && file !== within ? `${file}:${line}` : undefined
      const pairs = Object.entries({ 'At fault': blame, At: path, Expected: expected, Actual: actual, In: place })
      return (
        <div
          key={`${message} ${line}`}
          class={`note ${TONES[severity]}`}
          role={severity === 'error' ? 'alert' : undefined}
        >
          <strong>{message.replace(/^[a-z](?![\w-]*[./:])/, (first) => first.toUpperCase())}</strong>
          {pairs.some(([, value]) => value !== undefined) && <Facts pairs={pairs} />}
          {details?.map((detail) => (
            <code key={detail}>{detail}</code>
          ))}
          {hint && <span class="soft">{hint}</span>}
        </div>
      )
    })}
  </>
)
