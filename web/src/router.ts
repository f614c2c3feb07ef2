import { useEffect, useState } from 'preact/hooks'

export interface Route {
  /** The first segment, and all that follows it, decoded. */
  page: string
  rest: string
  query: URLSearchParams
}

let hasUnsavedWork = false

function currentRoute(): Route {
  const [, page = '', ...rest] = location.pathname.split('/')
  return {
    page,
    rest: decodeURIComponent(rest.join('/').replace(/%(?![\da-f]{2})/gi, '%25')),
    query: new URLSearchParams(location.search),
  }
}

export const linkTo = (page: string, rest: string): string =>
  `/${page}/${encodeURIComponent(rest).replaceAll('%2F', '/')}`

/** `isSaved` skips the question about unsaved work, which has not heard of the save yet. */
export function navigate(url: string, { replace = false, isSaved = false } = {}): void {
  if (hasUnsavedWork && !isSaved && !confirm('Leave without saving your changes?')) return
  history[replace ? 'replaceState' : 'pushState'](null, '', url)
  dispatchEvent(new PopStateEvent('popstate'))
}

/** The address, kept current. Plain links within the portal change it without loading the page again. */
export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute)
  useEffect(() => {
    addEventListener('popstate', () => setRoute(currentRoute()))
    addEventListener('beforeunload', (event) => hasUnsavedWork && event.preventDefault())
    addEventListener('click', (event) => {
      const href = (event.target as Element).closest('a:not([download])')?.getAttribute('href')
      if (!href?.startsWith('/') || event.ctrlKey || event.metaKey || event.shiftKey) return
      event.preventDefault()
      navigate(href)
    })
  }, [])
  return route
}

export function useUnsaved(isDirty: boolean): void {
  useEffect(() => {
    hasUnsavedWork = isDirty
    return () => {
      hasUnsavedWork = false
    }
  }, [isDirty])
}
