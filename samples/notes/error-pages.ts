import { type Context, CsrfError, HttpException, type LevelOptions, ViewResponse } from 'flintwork';

function wordsFor(error: Error): [title: string, advice: string] {
  const status = error instanceof HttpException ? error.status : 500;
  if (error instanceof CsrfError)
    return ['That form has expired', 'Nothing was changed. Load it again, and resend it.'];
  if (status === 404) return ['Nothing here', 'The link may be wrong, or the note may have been deleted.'];
  if (status === 429) return ['Too many attempts', 'Wait a minute, and then try again.'];
  if (status < 500) return ['That did not work', 'Go back, and try again.'];
  return ['Something went wrong', 'The fault is ours. Try again in a moment.'];
}

/** The page gets the status of the error that it is shown for. */
function showError(_ctx: Context, error: Error): ViewResponse {
  const [title, advice] = wordsFor(error);
  return new ViewResponse('error', { title, advice });
}

export const errorPages: LevelOptions['exceptionHandlers'] = [[Error, showError]];
