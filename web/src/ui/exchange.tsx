import type { VNode } from 'preact'
import { clip } from '../../../src/core/text/words.ts'
import { bodyOf, type Content, type Exchange, isViolating } from '../exchange.ts'
import { linkTo } from '../router.ts'
import { Badge, Facts } from './basics.tsx'
import { Snippet } from './code.tsx'
import { Problems } from './problems.tsx'

const MOST_BODY = 50_000

export function StatusBadge({ exchange }: { exchange: Exchange }): VNode {
  const { status, fault } = exchange.response
  const isError = typeof status === 'number' ? status >= 400 : status !== 'OK'
  const tone = exchange.problem ? 'bad' : isViolating(exchange) ? 'warn' : isError || fault ? 'plain' : 'good'
  return <Badge text={fault ?? String(status || 'none')} tone={tone} />
}

/** Why no mock answered, and where the contract was broken. */
export const Findings = ({ exchange: { closest = [], problem, violations } }: { exchange: Exchange }): VNode => (
  <>
    {closest.length === 0 && <Problems list={problem && problem.code !== 'contract-violation' ? [problem] : []} />}
    {closest.map(({ id, mock, differences }, rank) => (
      <section key={id} class="stack tight">
        <p>
          {rank === 0 ? 'No mock matches. The closest is' : 'Also close:'} <a href={linkTo('mocks', id)}>{mock}</a>
        </p>
        <div class="card scrolls">
          <table class="diff">
            <thead>
              <tr>
                <th>Where</th>
                <th>The mock wants</th>
                <th>The request has</th>
              </tr>
            </thead>
            <tbody>
              {differences.map(({ field, expected, actual }) => (
                <tr key={field}>
                  <td>{field}</td>
                  <td class="good">{expected}</td>
                  <td class="bad">{actual}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      </section>
    ))}
    <Problems list={violations} />
  </>
)

export function MessageView({ title, content }: { title: string; content: Content }): VNode {
  const body = bodyOf(content)
  const headers = Object.entries(content.headers).map(([name, value]): [string, string] => [
    name,
    [value].flat().join(', '),
  ])
  return (
    <section class="stack tight">
      <h3>{title}</h3>
      {headers.length > 0 && <Facts pairs={headers} />}
      {body ? <Snippet text={clip(body, MOST_BODY)} /> : <small>No body</small>}
    </section>
  )
}
