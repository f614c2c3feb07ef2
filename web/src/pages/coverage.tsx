import type { VNode } from 'preact'
import { groupBy } from '../../../src/core/collections.ts'
import { plural } from '../../../src/core/text/words.ts'
import {
  type Coverage,
  type OperationCoverage,
  percent,
  shareOf,
  unseenVariants,
} from '../../../src/report/coverage.ts'
import { useGet } from '../hooks.ts'
import { Empty, Facts, Heading, isEmpty, Meter, OperationName, type Tone } from '../ui/basics.tsx'
import { Problems } from '../ui/problems.tsx'

const MOST_MISSING = 30

const toneFor = (share: number): Tone => (share >= 0.9 ? 'good' : share >= 0.5 ? 'warn' : 'bad')

export function CoveragePage(): VNode {
  const loaded = useGet<Coverage>('/coverage')
  const { data: coverage, problems } = loaded
  const operations = coverage?.operations ?? []
  const reads = operations.filter((each) => each.reads)
  const withCase = (some: OperationCoverage[]): number => some.filter(({ hasCase }) => hasCase).length
  return (
    <>
      <Heading
        title="Coverage"
        about="How much of the schemas and of real traffic the passing cases reach, measured against the mock."
      >
        {(operations.length > 0 || problems) && (
          <button type="button" onClick={loaded.reload}>
            Measure again
          </button>
        )}
      </Heading>
      <Problems list={problems} />
      {!coverage && !problems && <p class="soft">Running the cases…</p>}
      {isEmpty(loaded, operations) && (
        <Empty icon="coverage" title="Nothing to measure yet">
          <p>
            Coverage needs a contract or traffic. <a href="/record">Record</a> a service, or take in an access log:
          </p>
          <pre>bothways import log access.log --service shop</pre>
        </Empty>
      )}
      {coverage && operations.length > 0 && (
        <div class="figures">
          <Ring title="Operations" done={withCase(operations)} total={operations.length} about="have a passing case" />
          {reads.length > 0 && (
            <Ring
              title="Operations that read"
              done={withCase(reads)}
              total={reads.length}
              about="have a passing case"
            />
          )}
          {coverage.targets > 0 && (
            <Ring
              title="Values in traffic"
              done={coverage.covered}
              total={coverage.targets}
              about="are sent by a case"
            />
          )}
        </div>
      )}
      {coverage && coverage.failed.length > 0 && (
        <div class="note warn">
          <span>
            {plural(coverage.failed.length, 'case')} failed against the mock, and covered nothing. A{' '}
            <a href="/runs">run</a> says why.
          </span>
        </div>
      )}
      {Array.from(
        groupBy(operations, ({ service }) => service),
        ([service, own]) => (
          <section key={service} class="stack tight">
            <h2>{service}</h2>
            <div class="card">
              {own.map((operation) => (
                <Operation key={operation.name} operation={operation} />
              ))}
            </div>
          </section>
        ),
      )}
    </>
  )
}

const Ring = ({ title, done, total, about }: { title: string; done: number; total: number; about: string }): VNode => (
  <section class={`card padded ring ${toneFor(done / total)}`}>
    <svg width="84" height="84" viewBox="0 0 84 84" role="img" aria-label={percent(done / total)}>
      <circle cx="42" cy="42" r="36" />
      <circle cx="42" cy="42" r="36" pathLength={total} stroke-dasharray={`${done} ${total}`} />
      <text x="42" y="42">
        {Math.floor((100 * done) / total)}%
      </text>
    </svg>
    <div>
      <h2>{title}</h2>
      <p class="soft">
        {done} of {total} {about}
      </p>
    </div>
  </section>
)

function Operation({ operation }: { operation: OperationCoverage }): VNode {
  const { name, exchanges, targets, covered, hasCase, missing, enumerable, unseenStatuses } = operation
  const share = shareOf(operation)
  const listed = (items: string[]): string | undefined =>
    items.slice(0, MOST_MISSING).join('; ') + (items.length > MOST_MISSING ? '; …' : '') || undefined
  const facts = {
    'In traffic': plural(exchanges, 'exchange'),
    'Parameters with few values': listed(enumerable),
    'No case sends': listed(missing),
    'Never answered': listed(unseenStatuses),
    'Never saw': listed(unseenVariants(operation)),
  }
  return (
    <details class="fold">
      <summary>
        <OperationName name={name} />
        <small>{hasCase ? targets > 0 && `${covered} of ${targets} values` : 'no passing case'}</small>
        <span class="share">
          <Meter total={1} parts={[[toneFor(share), share]]} />
          <span class="number">{Math.floor(100 * share)}%</span>
        </span>
      </summary>
      <div class="stack tight">
        <Facts pairs={Object.entries(facts)} />
        {share < 1 && exchanges > 0 && (
          <small>
            <code>bothways generate</code> writes cases for what is missing.
          </small>
        )}
      </div>
    </details>
  )
}
