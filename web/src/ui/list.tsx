import { type ComponentChildren, Fragment, type VNode } from 'preact'
import { useState } from 'preact/hooks'
import { valueIn } from '../format.ts'

interface Item {
  href: string
  isCurrent: boolean
  /** What the filter looks at. */
  text: string
  group?: string
  content(): ComponentChildren
}

const MOST_SHOWN = 300

/** The left side of a page: links under their groups' headings, with a filter. */
export function List({
  label,
  items,
  children,
}: {
  label: string
  items: Item[]
  children?: ComponentChildren
}): VNode {
  const [filter, setFilter] = useState('')
  const words = filter.toLowerCase().split(' ')
  const fitting = items.filter(({ text, group = '' }) =>
    words.every((word) => `${text} ${group}`.toLowerCase().includes(word)),
  )
  return (
    <nav class="card list" aria-label={label}>
      <search>
        <input
          type="search"
          aria-label={`Filter ${label}`}
          placeholder={`Filter ${label}`}
          value={filter}
          onInput={(event) => setFilter(valueIn(event))}
        />
        {children}
      </search>
      {fitting.slice(0, MOST_SHOWN).map(({ href, isCurrent, group, content }, at) => (
        <Fragment key={href}>
          {group !== fitting[at - 1]?.group && <h3 class="clip">{group}</h3>}
          <a class="item" href={href} aria-current={isCurrent ? 'true' : undefined}>
            {content()}
          </a>
        </Fragment>
      ))}
      {fitting.length > MOST_SHOWN && <p>{fitting.length - MOST_SHOWN} more: narrow the filter.</p>}
      {fitting.length === 0 && <p>Nothing here{filter && ' fits the filter'}.</p>}
    </nav>
  )
}
