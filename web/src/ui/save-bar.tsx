import type { ComponentChildren, VNode } from 'preact'
import { type Action, useMayWrite } from '../hooks.ts'
import { Problems } from './problems.tsx'

interface Props {
  title: string
  place: string | undefined
  isNew: boolean
  isDirty: boolean
  canSave?: boolean
  action: Action
  onRemove(): void
  /** Drops the changes, and reads the file again. */
  onReopen(): void
  children?: ComponentChildren
}

/** The top of an editor's form. */
export function SaveBar({
  title,
  place,
  isNew,
  isDirty,
  canSave = true,
  action,
  onRemove,
  onReopen,
  children,
}: Props): VNode {
  const mayWrite = useMayWrite()
  return (
    <>
      <header class="heading">
        <div>
          <h2 class="wrap">{title}</h2>
          <small class="wrap">
            {place}
            {place && mayWrite && ' · '}
            {mayWrite && <output>{isNew || isDirty ? 'Not saved' : 'Saved'}</output>}
          </small>
        </div>
        {children}
        {mayWrite && !isNew && (
          <button type="button" onClick={onRemove}>
            Delete
          </button>
        )}
        {mayWrite && (
          <button
            type="submit"
            class="primary"
            aria-keyshortcuts="Control+s"
            disabled={!canSave || action.isBusy || !(isNew || isDirty)}
          >
            Save
          </button>
        )}
      </header>
      {action.problems[0]?.code === 'conflict' && !isNew ? (
        <div class="note warn" role="alert">
          <strong>This file has changed since you opened it, so nothing was saved.</strong>
          <span>Your changes are still on this page. Copy what you need, and load the newer version.</span>
          <span>
            <button type="button" onClick={onReopen}>
              Load the newer version
            </button>
          </span>
        </div>
      ) : (
        <Problems list={action.problems} />
      )}
    </>
  )
}
