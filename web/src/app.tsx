import { type ComponentType, Fragment, type VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { ProjectView } from '../../src/hub/api/contracts.ts'
import { useConnected } from './events.ts'
import { ProjectContext, useGet } from './hooks.ts'
import { SHORTCUTS } from './keyboard.ts'
import { CasesPage } from './pages/cases.tsx'
import { ContractsPage } from './pages/contracts.tsx'
import { CoveragePage } from './pages/coverage.tsx'
import { DeployPage } from './pages/deploy.tsx'
import { MocksPage } from './pages/mocks.tsx'
import { RecordPage } from './pages/record.tsx'
import { RunsPage } from './pages/runs.tsx'
import { SchedulesPage } from './pages/schedules.tsx'
import { TrafficPage } from './pages/traffic.tsx'
import { type Route, useRoute } from './router.ts'
import { Facts } from './ui/basics.tsx'
import { Icon, type IconName } from './ui/icon.tsx'
import { Problems } from './ui/problems.tsx'

interface Page {
  path: IconName
  title: string
  /** Follows a g. */
  key: string
  /** The heading that it opens in the sidebar. */
  section?: string
  View: ComponentType<{ route: Route }>
}

export const PAGES: Page[] = [
  { path: 'traffic', title: 'Traffic', key: 't', section: 'Stand in', View: TrafficPage },
  { path: 'mocks', title: 'Mocks', key: 'm', View: MocksPage },
  { path: 'record', title: 'Record', key: 'e', View: RecordPage },
  { path: 'contracts', title: 'Contracts', key: 'o', section: 'Verify', View: ContractsPage },
  { path: 'cases', title: 'Cases', key: 'c', View: CasesPage },
  { path: 'runs', title: 'Runs', key: 'r', View: RunsPage },
  { path: 'schedules', title: 'Schedules', key: 's', View: SchedulesPage },
  { path: 'coverage', title: 'Coverage', key: 'v', section: 'Release', View: CoveragePage },
  { path: 'deploy', title: 'Deploy', key: 'd', View: DeployPage },
]

const NEXT_THEME: Record<string, string> = { system: 'light', light: 'dark', dark: 'system' }

export function App(): VNode {
  const route = useRoute()
  const { data: project, problems } = useGet<ProjectView>('/project', ['files'])
  const page = PAGES.find(({ path }) => path === route.page) ?? (PAGES[0] as Page)
  useEffect(() => {
    document.title = `${page.title} · bothways`
  }, [page])
  return (
    <div class="app">
      <a class="skip" href="#main">
        Skip to the page
      </a>
      <nav class="sidebar" aria-label="Pages">
        <div class="brand">
          <img src="/icon.svg" alt="" width="30" height="30" />
          <div>
            <strong>bothways</strong>
            <small class="clip">{project?.name ?? '\u00a0'}</small>
          </div>
        </div>
        {PAGES.map(({ path, title, section }) => (
          <Fragment key={path}>
            {section && <h3>{section}</h3>}
            <a href={`/${path}`} aria-current={path === page.path ? 'page' : undefined}>
              <Icon name={path} />
              {title}
            </a>
          </Fragment>
        ))}
        <Footer project={project} />
      </nav>
      <main id="main" tabIndex={-1}>
        {project ? (
          <ProjectContext.Provider value={project}>
            <page.View route={route} />
          </ProjectContext.Provider>
        ) : (
          <Problems list={problems} />
        )}
      </main>
      <dialog aria-label="Keyboard shortcuts">
        <form method="dialog" class="stack">
          <h2>Keyboard shortcuts</h2>
          <Facts
            pairs={[...SHORTCUTS, ...PAGES.map(({ key, title }): [string, string] => [`g, then ${key}`, title])]}
          />
          <button type="submit">Close</button>
        </form>
      </dialog>
    </div>
  )
}

function Footer({ project }: { project: ProjectView | undefined }): VNode {
  const isConnected = useConnected()
  const [theme, setTheme] = useState(document.documentElement.dataset.theme ?? 'system')
  const switchTheme = (): void => {
    const next = NEXT_THEME[theme] ?? 'system'
    localStorage.setItem('theme', next)
    document.documentElement.dataset.theme = next
    setTheme(next)
  }
  return (
    <footer>
      {project?.role === 'read' && (
        <span>
          <span class="badge warn">read-only</span>
        </span>
      )}
      <div class="row">
        <span class={`dot ${isConnected ? 'good' : 'bad'}`} />
        <output class="soft grow">{isConnected ? 'Live' : 'Reconnecting'}</output>
        <span>
          <button type="button" class="quiet" title={`Theme: ${theme}`} onClick={switchTheme}>
            <Icon name="theme" />
          </button>
          <button
            type="button"
            class="quiet"
            title="Keyboard shortcuts"
            onClick={() => document.querySelector('dialog')?.showModal()}
          >
            <Icon name="keys" />
          </button>
        </span>
      </div>
      {project?.guarded && (
        <form method="post" action="/logout">
          <button type="submit">Sign out</button>
        </form>
      )}
    </footer>
  )
}
