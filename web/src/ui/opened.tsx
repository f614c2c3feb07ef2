import type { ComponentType, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { useLoad } from '../hooks.ts'
import { Problems } from './problems.tsx'

interface Props<Data> {
  /** Of what is loaded. */
  id: string
  load(): Promise<Data>
  Editor: ComponentType<{ opened: Data; reopen(): void }>
}

/** An editor, once what it edits has been read. It starts afresh when `id` changes, or on `reopen`. */
export function Opened<Data>({ id, load, Editor }: Props<Data>): VNode {
  const [round, setRound] = useState(0)
  const key = `${id} ${round}`
  const { data, problems } = useLoad(key, load)
  return data ? (
    <Editor key={key} opened={data} reopen={() => setRound(round + 1)} />
  ) : (
    <div>
      <Problems list={problems} />
    </div>
  )
}
