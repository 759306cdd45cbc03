# Our own: the keys of speller-40, as smooth waves around the grey of the background.
# Their light swings by less than a tenth of the screen's range, so WCAG 2.3.1 counts no flash, and the
# screen's mean brightness holds still. The response is weaker, so trials are longer. It is not known to be safe.
format: 1
extends: speller-40
title: A 40-key speller with faint, smooth flicker
stimulus: {wave: sine, color: '#686868', off_color: '#424242', background: '#575757'}
trial: {stimulation: 2 s}
policy: {confidence: 99%}
