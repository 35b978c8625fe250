// Calls the REST routes. A refusal becomes an Error whose message is meant for the user.

const OFFLINE = "The server is not answering. Check that it is running, then try again.";

// A page or a file. Once the sign-in has run out, this goes to the page that the server redirects to.
export async function fetched(address) {
  const response = await fetch(address).catch(() => Promise.reject(new Error(OFFLINE)));
  if (response.redirected) {
    location.assign(response.url);
    throw new Error("Sign in to go on.");
  }
  if (response.status >= 500) throw new Error(`The server answered with error ${response.status}. Try again.`);
  return response;
}

export function call(method, path, body, onProgress) {
  // XMLHttpRequest, because fetch cannot tell how much of an upload has gone.
  const request = new XMLHttpRequest();
  request.open(method, `/api/v1${path}`);
  request.responseType = "json";
  request.setRequestHeader("X-CSRF-Token", document.querySelector('[name="csrf-token"]').content);
  if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
  if (body && !(body instanceof FormData)) {
    request.setRequestHeader("Content-Type", "application/json");
    body = JSON.stringify(body);
  }
  return new Promise((resolve, reject) => {
    request.onloadend = () => {
      const { status, response } = request;
      if (status >= 200 && status < 300) return resolve(response);
      const message = response?.detail ?? (status ? `The server answered with error ${status}. Try again.` : OFFLINE);
      reject(Object.assign(new Error(message), { status }));
    };
    request.send(body);
  });
}

// A refresh takes a second or so, which is not worth a page of its own.
export const briefly = (job) => call("GET", `/jobs/${job.id}?wait=4`);

// Files by the names of their fields. Those that were not chosen are left out.
export function asForm(fields) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) body.append(name, value);
  return body;
}
