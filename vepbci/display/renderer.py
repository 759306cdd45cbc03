"""Draws quads with one shader, one vertex buffer and one texture. Needs a current OpenGL context."""

import ctypes
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from psychopy.tools import gltools
from pyglet import gl

from vepbci.display.atlas import Atlas
from vepbci.paradigm import Paradigm
from vepbci.paradigm.quads import FILE_GAMMA, SOLID, Floats, Quads
from vepbci.paradigm.screen import Screen

_VERTEX = """
attribute vec4 place;  // x and y in pixels from the top left, then the texture coordinates
attribute vec4 offset;  // w is 1 for a sum in linear light
attribute vec3 gain;
varying vec2 texel;
varying vec4 tint_offset;
varying vec3 tint_gain;
void main() {
    gl_Position = vec4(place.xy / SIZE * vec2(2.0, -2.0) + vec2(-1.0, 1.0), 0.0, 1.0);
    texel = place.zw;
    tint_offset = offset;
    tint_gain = gain;
}
"""
_FRAGMENT = """
uniform sampler2D atlas;
varying vec2 texel;
varying vec4 tint_offset;
varying vec3 tint_gain;
void main() {
#if TEXTURED
    vec4 sprite = texture2D(atlas, texel);
#else
    vec4 sprite = vec4(1.0);
#endif
    vec3 color = tint_offset.rgb + tint_gain * sprite.rgb;
#if TEXTURED && PICTURES
    vec3 light = tint_offset.rgb + tint_gain * pow(sprite.rgb, vec3(FILE_GAMMA));
    color = mix(color, pow(max(light, 0.0), vec3(1.0 / GAMMA)), tint_offset.w);
#endif
    gl_FragColor = vec4(color, sprite.a);
}
"""
_ATTRIBUTES = ((b"place", 0, 4), (b"offset", 4, 4), (b"gain", 8, 3))
_FLOATS = 11


class Renderer:
    """Texture filtering and sums in linear light are on only for paradigms that move or show pictures,
    since software OpenGL pays for them on every pixel."""

    def __init__(self, screen: Screen, paradigm: Paradigm) -> None:
        pictures = paradigm.stimulus.pattern == "image"
        self._screen = screen
        defines = (
            f"#version 120\n#define SIZE vec2({screen.width}.0, {screen.height}.0)\n"
            f"#define PICTURES {int(pictures)}\n#define GAMMA {screen.gamma:.6f}\n#define FILE_GAMMA {FILE_GAMMA}\n"
        )
        self._programs = {textured: _compile(defines, textured) for textured in (False, True)}
        self._buffer, self._texture = gl.GLuint(), gl.GLuint()
        gl.glGenBuffers(1, ctypes.byref(self._buffer))
        side = 2048 if screen.height <= 1080 else 4096
        self._make_texture(side, gl.GL_LINEAR if paradigm.moves else gl.GL_NEAREST)
        self._atlas = Atlas(side, _upload)

    def _make_texture(self, side: int, sampling: int) -> None:
        gl.glGenTextures(1, ctypes.byref(self._texture))
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
        gl.glTexImage2D(
            gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, side, side, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, None
        )
        for parameter in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, parameter, sampling)

    def draw(self, background: Floats, groups: Sequence[Quads]) -> None:
        gl.glViewport(0, 0, self._screen.width, self._screen.height)
        gl.glClearColor(*background, 1.0)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        gl.glActiveTexture(gl.GL_TEXTURE0)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
        vertices = self._vertices(groups)
        gl.glBindBuffer(gl.GL_ARRAY_BUFFER, self._buffer)
        gl.glBufferData(gl.GL_ARRAY_BUFFER, vertices.nbytes, vertices.ctypes.data, gl.GL_STREAM_DRAW)
        for location, (_, start, count) in enumerate(_ATTRIBUTES):
            gl.glEnableVertexAttribArray(location)
            gl.glVertexAttribPointer(location, count, gl.GL_FLOAT, gl.GL_FALSE, 4 * _FLOATS, 4 * start)
        self._draw_runs(sprite is not SOLID for quads in groups for sprite in quads.sprites)
        for location in range(len(_ATTRIBUTES)):
            gl.glDisableVertexAttribArray(location)
        gl.glBindBuffer(gl.GL_ARRAY_BUFFER, 0)

    def _draw_runs(self, textured_quads: Iterable[bool]) -> None:
        """Plain rectangles skip the texture and the blending, which makes them several times cheaper."""
        gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
        first = 0
        for textured, run in groupby(textured_quads):
            count = 4 * len(list(run))
            (gl.glEnable if textured else gl.glDisable)(gl.GL_BLEND)
            gl.glUseProgram(self._programs[textured])
            gl.glDrawArrays(gl.GL_QUADS, first, count)
            first += count
        gl.glEnable(gl.GL_BLEND)  # As PsychoPy expects to find it.
        gl.glUseProgram(0)

    def read_pixels(self) -> NDArray[np.uint8]:
        """What has been drawn for the coming flip, as (height, width, 3)."""
        pixels = np.empty((self._screen.height, self._screen.width, 4), np.uint8)
        gl.glReadBuffer(gl.GL_BACK)
        gl.glReadPixels(0, 0, *pixels.shape[1::-1], gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
        return pixels[::-1, :, :3]

    def close(self) -> None:
        gl.glDeleteTextures(1, ctypes.byref(self._texture))
        gl.glDeleteBuffers(1, ctypes.byref(self._buffer))

    def _vertices(self, groups: Sequence[Quads]) -> NDArray[np.float32]:
        texels = self._atlas.coordinates([sprite for quads in groups for sprite in quads.sprites])
        vertices = np.empty((len(texels), 4, _FLOATS), np.float32)
        vertices[..., 2:4] = texels
        start = 0
        for quads in groups:
            part = vertices[start : start + len(quads.sprites)]
            part[..., :2], part[..., 7] = quads.corners, quads.linear
            part[..., 4:7], part[..., 8:] = quads.offset[:, None], quads.gain[:, None]
            start += len(part)
        return vertices


def _compile(defines: str, textured: bool) -> int:
    defines += f"#define TEXTURED {int(textured)}\n"
    program: int = gltools.createProgram()
    for source, kind in ((_VERTEX, gl.GL_VERTEX_SHADER), (_FRAGMENT, gl.GL_FRAGMENT_SHADER)):
        gltools.attachShader(program, gltools.compileShader(defines + source, kind))
    for location, (name, _, _) in enumerate(_ATTRIBUTES):
        gl.glBindAttribLocation(program, location, name)
    gltools.linkProgram(program)
    return program


def _upload(x: int, y: int, pixels: NDArray[np.uint8]) -> None:
    pixels = np.ascontiguousarray(pixels)
    height, width = pixels.shape[:2]
    gl.glTexSubImage2D(
        gl.GL_TEXTURE_2D, 0, x, y, width, height, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data
    )
