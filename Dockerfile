FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv && python -m venv /opt/nostradamus
ENV VIRTUAL_ENV=/opt/nostradamus UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1
WORKDIR /source

# The dependencies come first, so that a change of code does not install them again.
# PyTorch's default build would bring several gigabytes of GPU libraries.
COPY pyproject.toml constraints.txt ./
RUN uv pip install --torch-backend cpu --constraints constraints.txt --requirements pyproject.toml --extra deep

COPY . .
RUN uv pip install --no-deps .


FROM python:3.11-slim
RUN useradd --create-home --uid 10001 nostradamus && install -d -o nostradamus /data
COPY --from=build /opt/nostradamus /opt/nostradamus
ENV PATH=/opt/nostradamus/bin:$PATH NOSTRADAMUS_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/nostradamus
EXPOSE 8000
ENTRYPOINT ["nostradamus"]
CMD ["serve", "--host", "0.0.0.0"]
