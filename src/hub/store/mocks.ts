import type { Project } from '../../project/project.ts'
import type { MockStore, StoredMock } from '../../server/added-mocks/store.ts'
import { StoredFile, type Warn } from './stored-file.ts'

export function localMockStore(project: Project, warn: Warn): MockStore {
  const file = new StoredFile<StoredMock>(
    project,
    'mocks.json',
    'mocks',
    ({ definition }) => typeof definition === 'string',
    warn,
  )
  return {
    read: () => file.read(),
    isShared: false,
    async change(session, removed, added) {
      if (!session.name) await file.change((mocks) => [...mocks.filter(({ id }) => !removed.includes(id)), ...added])
    },
  }
}
