import type { VNode } from 'preact'
import type { RunRequest, Task } from '../../../src/hub/runs/records.ts'
import { useContracts, useProject } from '../hooks.ts'
import { SelectField, TextField } from '../ui/fields.tsx'

const TASKS: [Task, string][] = [
  ['verify', 'Verify'],
  ['drift', 'Check for drift'],
  ['discovery', 'Discover missing cases'],
]

const URL_START = 'http://'

export function AgainstField({
  value = 'mock',
  onChange,
}: {
  value: string | undefined
  onChange(value: string): void
}): VNode {
  const named = ['mock', ...useProject().environments]
  const isUrl = !named.includes(value)
  return (
    <>
      <SelectField
        label="Against"
        value={isUrl ? URL_START : value}
        onChange={onChange}
        choices={[['mock', 'The mock'], ...named.slice(1), [URL_START, 'A URL…']]}
      />
      {isUrl && <TextField isWide label="URL" value={value} onChange={onChange} required />}
    </>
  )
}

/** What to run and where: the same for a run and for a schedule. */
export function RunFields<Request extends RunRequest>({
  value,
  onChange,
}: {
  value: Request
  onChange(value: Request): void
}): VNode {
  const contracts = useContracts().data?.contracts ?? []
  const { task = 'verify', service, against = 'mock' } = value
  const cases = contracts.filter(({ name }) => (service ?? name) === name).flatMap((contract) => contract.cases)
  const tags = [...new Set(cases.flatMap((each) => each.tags))]
  const field = (key: 'tag' | 'case' | 'ip'): { value: string | undefined; onChange(text: string): void } => ({
    value: value[key],
    onChange: (text) => onChange({ ...value, [key]: text || undefined }),
  })
  const shortOf = (path: string): string =>
    path.replace(service ? /^contracts\/[^/]+\/(cases\/)?/ : /^contracts\/|cases\//g, '')
  return (
    <>
      <SelectField label="Task" choices={TASKS} value={task} onChange={(next) => onChange({ ...value, task: next })} />
      <SelectField
        label="Service"
        choices={[['', 'All'], ...contracts.map(({ name }) => name)]}
        value={service}
        onChange={(next) => onChange({ ...value, service: next || undefined, tag: undefined, case: undefined })}
      />
      {task !== 'discovery' && (
        <>
          {tags.length > 0 && <SelectField label="Tag" choices={[['', 'Any'], ...tags]} {...field('tag')} />}
          <SelectField
            label="Case"
            choices={[['', 'All'], ...cases.map(({ path }): [string, string] => [path, shortOf(path)])]}
            {...field('case')}
          />
          <AgainstField
            value={against}
            onChange={(next) => onChange({ ...value, against: next, ip: next === 'mock' ? undefined : value.ip })}
          />
          {against !== 'mock' && <TextField label="On one machine" placeholder="IP, optional" {...field('ip')} />}
        </>
      )}
    </>
  )
}
